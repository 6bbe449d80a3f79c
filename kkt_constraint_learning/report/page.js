// Draws each three-dimensional view, and poses the robot in it.
"use strict";

function columns(points) {
  return [0, 1, 2].map((axis) => points.map((point) => point[axis]));
}

function addControls(figure, plot, scene) {
  const [choice, slider, label] = figure.querySelectorAll("select, input, output");
  const pose = () => {
    const motion = scene.motions[choice.selectedIndex];
    slider.max = motion.labels.length - 1;
    const row = Number(slider.value);
    label.textContent = motion.labels[row];
    const bones = columns(motion.bones[row].flatMap((ends) => [...ends, [null, null, null]]));
    const points = columns(motion.points[row]);
    const [x, y, z] = bones.map((values, axis) => [values, points[axis]]);
    // The robot and its body points are the last two traces.
    return Plotly.restyle(plot, { x, y, z }, [scene.traces.length - 2, scene.traces.length - 1]);
  };
  for (const motion of scene.motions) choice.add(new Option(motion.name));
  slider.value = 0;
  choice.addEventListener("change", pose);
  slider.addEventListener("input", pose);
  return pose();
}

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  if (!document.createElement("canvas").getContext("webgl")) {
    figure.textContent = "This browser has no WebGL, so the 3-D view is not drawn; the slices below are.";
    figure.classList.add("caution");
    return;
  }
  const scene = JSON.parse(figure.querySelector("script").textContent);
  const buttons = [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d", "toImage"]];
  const options = { displaylogo: false, modeBarButtons: buttons, responsive: true, scrollZoom: false };
  await Plotly.newPlot(plot, scene.traces, scene.layout, options);
  if (scene.motions.length) await addControls(figure, plot, scene);
}

Promise.all([...document.querySelectorAll(".turnable")].map(draw)).then(() => {
  document.body.dataset.drawn = "true";
});
