# For the skill of `ekmp generate`: over a ball to a new place, never lower than 12 cm.
start:
  position: [-0.7, 0.75, 2.95, -1.75, 0.05, -0.55, 1.2]
goal:
  tool_position: [0.45, -0.4, 0.3]
via_points:
  - {phase: 0.75, tool_position: [0.52, -0.3, 0.45]}
constraints:
  - {type: tool_half_space, normal: [0, 0, 1], offset: 0.12}
  - {type: tool_speed, max_speed: 0.5}
obstacles:
  - {name: ball, shape: sphere, position: [0.6, 0, 0.43], radius: 0.1}
