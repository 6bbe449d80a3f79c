// Opens each three-dimensional view in a frame, and moves the robot in it.
"use strict";

// viser's page has no controls for a saved scene, so ours put its own messages on its queue. That queue is not part of
// its public interface, which is why its version is pinned; test_browser.py checks it.
function send(viewer, messages) {
  viewer.messageQueue.push(...messages.map((message) => ({ owner: "", ...message })));
  viewer.requestRender();
}

function showing(name, visible) {
  return { type: "SetSceneNodeVisibilityMessage", name, visible };
}

function placing(poses) {
  return poses.flatMap((pose, part) => [
    { type: "SetPositionMessage", name: `/parts/${part}`, position: pose.slice(0, 3) },
    { type: "SetOrientationMessage", name: `/parts/${part}`, wxyz: pose.slice(3) },
  ]);
}

// The slider's track takes the colour of each row's verdict.
function track(verdicts) {
  const share = (row) => `${(100 * row) / verdicts.length}%`;
  const stops = verdicts.map((verdict, row) => `var(--${verdict}) ${share(row)} ${share(row + 1)}`);
  return `linear-gradient(to right, ${stops.join(", ")})`;
}

function connectSlider(figure, viewer, scene) {
  const [choice, slider] = figure.querySelectorAll(".controls select, .controls input");
  const [place, verdict, risk, reason] = figure.querySelectorAll("output");
  const pose = () => {
    const motion = scene.motions[choice.selectedIndex];
    const row = Number(slider.value);
    place.textContent = motion.labels[row];
    verdict.textContent = verdict.dataset.verdict = motion.verdicts[row];
    risk.textContent = motion.risks ? `risk ${motion.risks[row]}` : "";
    reason.textContent = scene.reasons[motion.reasons[row]];
    send(viewer, placing(motion.poses[row]));
  };
  const choose = () => {
    const motion = scene.motions[choice.selectedIndex];
    slider.max = motion.labels.length - 1;
    slider.style.background = track(motion.verdicts);
    send(viewer, scene.motions.map((each, index) => showing(`/paths/${index}`, each === motion)));
    pose();
  };
  choice.addEventListener("change", choose);
  slider.addEventListener("input", pose);
  choose();
}

function connectLegend(figure, viewer) {
  figure.querySelectorAll(".legend input").forEach((box, index) => {
    const apply = () => send(viewer, [showing(`/layers/${index}`, box.checked)]);
    box.addEventListener("change", apply);
    apply();
  });
}

async function open(figure) {
  if (!document.createElement("canvas").getContext("webgl2")) {
    figure.textContent = "This browser has no WebGL, so the 3-D view is not drawn; the slices below are.";
    figure.classList.add("caution");
    return;
  }
  const scene = JSON.parse(figure.querySelector("script").textContent);
  const frame = figure.querySelector("iframe");
  frame.srcdoc = scene.viewer;
  while (!frame.contentWindow.__viserMutable?.nodeRefFromName["/layers/0"]) {
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  // These scenes are small enough to draw without a graphics card, so the warning would only cover them.
  frame.contentDocument.head.insertAdjacentHTML("beforeend", "<style>#webgl-software-rendering{display:none}</style>");
  const viewer = frame.contentWindow.__viserMutable;
  // viser lets one clear surface hide another, so the swept space would cut holes in the things behind it.
  viewer.scene.onBeforeRender = () =>
    viewer.scene.traverse(({ material }) => {
      if (material?.isMeshStandardMaterial && material.transparent) material.depthWrite = false;
    });
  connectLegend(figure, viewer);
  if (scene.motions.length) connectSlider(figure, viewer, scene);
}

Promise.all([...document.querySelectorAll(".scene")].map(open)).then(() => {
  document.body.dataset.drawn = "true";
});
