// Distances from a part of the arm to an obstacle or to another part, with a broad phase.
#pragma once

#include <vector>

#include "arm.hpp"
#include "shapes.hpp"

// A part and what it must not touch: obstacle `other`, or the inner part of pair `~other`.
struct Candidate {
  int part, other;
};

// The closest spheres of a candidate. `facing` is the inner part's sphere, or -1.
struct Gap {
  double distance = 0;
  int sphere = -1, facing = -1;
};

class Gaps {
 public:
  Gaps(const Arm& arm, const Shape* shapes, int shape_count)
      : posture(arm), arm(arm), shapes(shapes), shape_count(shape_count),
        middles(arm.part_count) {}

  void move(const double* q) {
    posture.move(q);
    for (int part = 0; part < arm.part_count; ++part) middles[part] = posture.middle(part);
  }

  template <class Visit>
  void each_candidate(bool with_base, Visit visit) const {
    for (int part = 0; part < arm.part_count; ++part) {
      const bool fixed = arm.parts[part].body == 0;
      if (fixed && !with_base) continue;
      for (int other = 0; other < shape_count; ++other) {
        if (!(fixed && shapes[other].under_base)) visit(Candidate{part, other});
      }
    }
    for (int pair = 0; pair < arm.pair_count; ++pair) visit(Candidate{arm.pairs[pair].outer, ~pair});
  }

  // Find the candidate's gap, and say whether it is under `within`.
  bool closer(Candidate c, double within, Gap& gap) const {
    const double reach = within + arm.bounds[c.part].radius;
    if (c.other < 0) return pair_closer(~c.other, within, gap);
    const Shape& shape = shapes[c.other];
    if (apart(middles[c.part], shape.pose.origin, reach + shape.radius)) return false;
    if (shape.distance(middles[c.part]) >= reach) return false;
    gap.distance = within;
    for (int i = arm.parts[c.part].first; i < arm.parts[c.part].last; ++i) {
      const double distance = shape.distance(posture.centre(c.part, i)) - arm.spheres[i].radius;
      if (distance < gap.distance) gap = {distance, i, -1};
    }
    return gap.distance < within;
  }

  // The first joint that changes the candidate's gap.
  int first_joint(Candidate c) const {
    return c.other < 0 ? arm.parts[arm.pairs[~c.other].inner].body : 0;
  }

  // The direction in which the closest sphere leaves what it faces.
  Vec normal(Candidate c, const Gap& gap) const {
    const Vec point = posture.centre(c.part, gap.sphere);
    if (c.other >= 0) return shapes[c.other].normal(point);
    return unit(point - posture.centre(arm.pairs[~c.other].inner, gap.facing));
  }

  // How fast each joint moves a sphere along `direction`, relative to what it faces.
  void gradient(Candidate c, int sphere, Vec direction, double* out) const {
    const Vec point = posture.centre(c.part, sphere);
    std::fill(out, out + arm.dof, 0.0);
    for (int j = first_joint(c); j < arm.parts[c.part].body; ++j) {
      out[j] = dot(direction, posture.velocity(j, point));
    }
  }

  Posture posture;
  const Arm& arm;
  const Shape* const shapes;

 private:
  static bool apart(Vec a, Vec b, double distance) {
    return distance < 0 || dot(a - b, a - b) > distance * distance;
  }

  bool pair_closer(int index, double within, Gap& gap) const {
    const int inner = arm.pairs[index].inner, outer = arm.pairs[index].outer;
    const double allowance = arm.allowances[index];
    const double reach = within - allowance + arm.bounds[inner].radius;
    if (apart(middles[inner], middles[outer], reach + arm.bounds[outer].radius)) return false;
    gap.distance = within;
    for (int i = arm.parts[outer].first; i < arm.parts[outer].last; ++i) {
      const Vec point = posture.frame_of(inner).localise(posture.centre(outer, i));
      const double radius = arm.spheres[i].radius;
      if (apart(point, arm.bounds[inner].centre, reach + radius)) continue;
      for (int k = arm.parts[inner].first; k < arm.parts[inner].last; ++k) {
        const Ball& ball = arm.spheres[k];
        const double distance = norm(point - ball.centre) - ball.radius - radius + allowance;
        if (distance < gap.distance) gap = {distance, i, k};
      }
    }
    return gap.distance < within;
  }

  const int shape_count;
  std::vector<Vec> middles;
};

// What Python gets for each finding. The layout mirrors native/scene.py.
struct Contact {
  double when;  // a sample's index, or a time
  double distance;
  int sphere, facing, obstacle, unused;
};

inline Contact contact(double when, Candidate c, const Gap& gap) {
  return {when, gap.distance, gap.sphere, gap.facing, std::max(c.other, -1), 0};
}
