// A serial chain covered in spheres. The layouts mirror native/arm.py.
#pragma once

#include <vector>

#include "algebra.hpp"

// Every joint turns about, or slides along, the z axis of its own frame.
struct Joint {
  Pose placement;
  double slides;
};

struct Ball {
  Vec centre;
  double radius;
};

// A few neighbouring spheres of one body, [first, last). Body 0 is the fixed base.
struct Part {
  int body, first, last;
};

// Two parts that can touch. `inner` is the one nearer the base.
struct PartPair {
  int inner, outer;
};

struct Arm {
  int dof, sphere_count, part_count, pair_count;
  const Joint* joints;
  const Pose* tool;
  const Ball* spheres;
  const Part* parts;
  const Ball* bounds;        // a ball round each part
  const double* levers;      // (part, joint): the most a sphere moves per unit of the joint
  const PartPair* pairs;
  const double* allowances;  // overlap of each pair's spheres that is no contact
};

// The frames of all bodies at one configuration.
class Posture {
 public:
  explicit Posture(const Arm& arm) : arm(arm), frames(arm.dof + 1) {
    frames[0] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
  }

  void move(const double* q) {
    for (int j = 0; j < arm.dof; ++j) {
      Pose frame = frames[j] * arm.joints[j].placement;
      if (arm.joints[j].slides) {
        frame.origin = frame.origin + frame.z * q[j];
      } else {
        const double c = std::cos(q[j]), s = std::sin(q[j]);
        frame = {frame.x * c + frame.y * s, frame.y * c - frame.x * s, frame.z, frame.origin};
      }
      frames[j + 1] = frame;
    }
  }

  const Pose& frame_of(int part) const { return frames[arm.parts[part].body]; }
  Vec middle(int part) const { return frame_of(part).place(arm.bounds[part].centre); }
  Vec centre(int part, int sphere) const {
    return frame_of(part).place(arm.spheres[sphere].centre);
  }

  // The velocity that a unit speed of joint j gives a point which it carries.
  Vec velocity(int j, Vec point) const {
    const Pose& frame = frames[j + 1];
    return arm.joints[j].slides ? frame.z : cross(frame.z, point - frame.origin);
  }

  const Arm& arm;
  std::vector<Pose> frames;
};
