# Every node's parameters, at their defaults. Copy this file, and pass the copy as `config`.
# `ros2 param describe` and docs/ros.md say what each one means.

/**/demo_recorder:
  ros__parameters:
    problem: ""
    out: takes
    record_button: 0
    discard_button: -1
    max_age: 0.5
    max_duration: 300.0
    tf_frame: ""

/**/learner:
  ros__parameters:
    problem: ""
    takes: takes
    model: model.json
    use_problem_files: true
    method: decomposition
    relearn: true
    time_limit: 0.0

/**/safety_node:
  ros__parameters:
    model: ""
    follow_learner: false
    problem: ""
    max_risk: 0.0
    heartbeat_timeout: 2.0
    monitor: false
    monitor_rate: 50.0
    max_age: 0.5
    frame: ""

/**/demo_player:
  ros__parameters:
    problem: ""
    speed: 1.0
    pause: 1.0

/**/moveit_bridge:
  ros__parameters:
    frame: ""
    prefix: "kkt/"
    max_boxes: 256
    max_risk: -1.0
    require_plugin: true
    period: 1.0
    timeout: 5.0

/**/simulated_arm:
  ros__parameters:
    robot: panda
    furniture: cartons
    seed: 0
    speed: 1.0
    viewer: false

/**/scripted_operator:
  ros__parameters:
    robot: panda
    furniture: cartons
    seed: 0
    demonstrations: 20
    plans: 5
    max_risk: 0.01
