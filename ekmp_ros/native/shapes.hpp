// Exact signed distances from a point to an obstacle. The layout mirrors native/scene.py.
#pragma once

#include <algorithm>

#include "algebra.hpp"

enum Kind { SPHERE, BOX, CYLINDER };

struct Shape {
  Pose pose;
  Vec half;  // half extents along the shape's own axes
  double kind;
  double padding;     // the clearance: the shape counts as this much larger all round
  double radius;      // of a ball round the padded shape
  double under_base;  // the arm stands on it, so the fixed base may touch it

  double distance(Vec point) const {
    if (kind == SPHERE) return norm(point - pose.origin) - half.x - padding;
    const Vec e = excess(pose.localise(point));
    return norm(outside(e)) + std::min(std::max({e.x, e.y, e.z}), 0.0) - padding;
  }

  // The gradient of distance().
  Vec normal(Vec point) const {
    if (kind == SPHERE) return unit(point - pose.origin);
    const Vec p = pose.localise(point), e = excess(p);
    const double most = std::max({e.x, e.y, e.z});
    const Vec n = most > 1e-12  ? unit(outside(e))
                  : most == e.x ? Vec{1, 0, 0}
                  : most == e.y ? Vec{0, 1, 0}
                                : Vec{0, 0, 1};
    const double z = std::copysign(n.z, p.z);
    if (kind == BOX) return pose.rotate({std::copysign(n.x, p.x), std::copysign(n.y, p.y), z});
    return pose.rotate(unit({p.x, p.y, 0}) * n.x + Vec{0, 0, z});
  }

 private:
  // How far a local point lies beyond each pair of faces. A cylinder's wall counts as x.
  Vec excess(Vec p) const {
    const double z = std::abs(p.z) - half.z;
    if (kind == BOX) return {std::abs(p.x) - half.x, std::abs(p.y) - half.y, z};
    return {std::sqrt(p.x * p.x + p.y * p.y) - half.x, -1e30, z};
  }

  static Vec outside(Vec e) {
    return {std::max(e.x, 0.0), std::max(e.y, 0.0), std::max(e.z, 0.0)};
  }
};
