# Adds the plugins to the OMPL pipeline of Jazzy and later. Copy it, name your planning group, and list it last among
# move_group's parameters. docs/moveit.md gives Humble's form, and that of other pipelines.
/**:
  ros__parameters:
    collision_detector: kkt/Collision
    kkt:
      model: ""  # a model file; empty to follow the safety node
      max_risk: 0.0
    ompl:
      response_adapters:
        - kkt/AddClearance
        - default_planning_response_adapters/AddTimeOptimalParameterization
        - kkt/ProveTrajectory
        - default_planning_response_adapters/ValidateSolution
        - default_planning_response_adapters/DisplayMotionPath
      totg:
        resample_dt: 0.025
      arm:  # your planning group
        longest_valid_segment_fraction: 0.002
