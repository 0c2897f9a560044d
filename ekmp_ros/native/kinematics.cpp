// Forward kinematics over many configurations.
#include "arm.hpp"

// poses: (count) tool poses. jacobians: (count, 6, dof), linear rows first, in the base frame.
extern "C" void ekmp_tool(const Arm* arm, const double* q, int count, Pose* poses,
                          double* jacobians) {
  Posture posture(*arm);
  const int dof = arm->dof;
  for (int n = 0; n < count; ++n) {
    posture.move(q + n * dof);
    poses[n] = posture.frames[dof] * *arm->tool;
    for (int j = 0; j < dof; ++j) {
      const Vec v = posture.velocity(j, poses[n].origin);
      const Vec w = arm->joints[j].slides ? Vec{0, 0, 0} : posture.frames[j + 1].z;
      const double column[] = {v.x, v.y, v.z, w.x, w.y, w.z};
      for (int row = 0; row < 6; ++row) jacobians[(n * 6 + row) * dof + j] = column[row];
    }
  }
}

// frames: (count, dof + 1) poses, the base first.
extern "C" void ekmp_frames(const Arm* arm, const double* q, int count, Pose* frames) {
  Posture posture(*arm);
  for (int n = 0; n < count; ++n) {
    posture.move(q + n * arm->dof);
    for (const Pose& frame : posture.frames) *frames++ = frame;
  }
}
