"""A serial arm from a URDF: kinematics, limits and the spheres that cover it."""
