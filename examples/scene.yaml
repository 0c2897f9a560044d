obstacles:
  - {name: wall, shape: box, position: [-0.45, 0, 0.6], size: [0.05, 2, 1.2]}
  - {name: bottle, shape: cylinder, position: [0.6, 0.05, 0.2], radius: 0.04, height: 0.4}
