//! Points, paths and neighbours in the plan's flat metres.

use std::collections::HashMap;

pub type Point = nalgebra::Vector2<f64>;

/// A quarter turn anticlockwise.
pub fn left_of(direction: Point) -> Point {
    Point::new(-direction.y, direction.x)
}

/// Anticlockwise from one direction to another, from -π to π.
pub fn turn(from: Point, to: Point) -> f64 {
    from.perp(&to).atan2(from.dot(&to))
}

/// Of length 1; along x if `vector` has no length.
pub fn direction(vector: Point) -> Point {
    vector.try_normalize(1e-12).unwrap_or_else(Point::x)
}

/// Where two segments cross, as a share of each one's length.
pub fn intersection([a, b]: [Point; 2], [c, d]: [Point; 2]) -> Option<[f64; 2]> {
    let area = (b - a).perp(&(d - c));
    let shares = [(c - a).perp(&(d - c)) / area, (c - a).perp(&(b - a)) / area];
    shares.iter().all(|share| (0.0..1.0).contains(share)).then_some(shares)
}

/// How far a point lies from a segment, and the share of the segment's length at which it is nearest.
pub fn from_segment(point: Point, [from, to]: [Point; 2]) -> (f64, f64) {
    let share = ((point - from).dot(&(to - from)) / (to - from).norm_squared().max(1e-18)).clamp(0.0, 1.0);
    ((point - from.lerp(&to, share)).norm(), share)
}

/// The least x and y of a rectangle, then the greatest.
#[derive(Clone, Copy)]
pub struct Area(pub [Point; 2]);

impl Area {
    pub fn around(points: impl Iterator<Item = Point>) -> Self {
        let bounds =
            points.map(|point| [point; 2]).reduce(|[low, high], [it, _]| [low.inf(&it), high.sup(&it)]);
        Self(bounds.unwrap_or_default())
    }

    pub fn grown(&self, by_m: f64) -> Self {
        Self([self.0[0].add_scalar(-by_m), self.0[1].add_scalar(by_m)])
    }

    pub fn holds(&self, point: Point) -> bool {
        (0..2).all(|axis| (self.0[0][axis]..self.0[1][axis]).contains(&point[axis]))
    }
}

/// The corners of the least convex area that holds the points, anticlockwise, by Andrew's monotone chain.
pub fn hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut corners = Vec::new();
    for _ in 0..2 {
        let mut side: Vec<Point> = Vec::new();
        for &point in &points {
            while matches!(side[..], [.., a, b] if (b - a).perp(&(point - a)) <= 1e-9) {
                side.pop();
            }
            side.push(point);
        }
        side.pop();
        corners.append(&mut side);
        points.reverse();
    }
    corners
}

pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Where a line runs.
#[derive(Clone, Debug)]
pub struct Path {
    /// Positions along the line, rising, each with its point. There are two or more.
    knots: Vec<(f64, Point)>,
}

impl Path {
    pub fn new(knots: Vec<(f64, Point)>) -> Option<Self> {
        (knots.len() > 1 && knots.is_sorted_by(|one, next| one.0 < next.0)).then_some(Self { knots })
    }

    pub fn straight(start: Point, heading: Point, length_m: f64) -> Option<Self> {
        Self::new(vec![(0.0, start), (length_m, start + heading * length_m)])
    }

    pub fn span_m(&self) -> [f64; 2] {
        [self.knots[0].0, self.knots[self.knots.len() - 1].0]
    }

    /// The point at a position, and the heading there. Past its ends, the path goes straight on.
    pub fn at(&self, position_m: f64) -> (Point, Point) {
        let next = self.knots.partition_point(|knot| knot.0 < position_m).clamp(1, self.knots.len() - 1);
        let ((from_m, from), (to_m, to)) = (self.knots[next - 1], self.knots[next]);
        (from.lerp(&to, (position_m - from_m) / (to_m - from_m)), direction(to - from))
    }

    /// The ground `left_m` to the left of a position.
    pub fn beside(&self, position_m: f64, left_m: f64) -> Point {
        let (point, heading) = self.at(position_m);
        point + left_of(heading) * left_m
    }

    /// The corners of a stretch, with its ends.
    pub fn between(&self, [from_m, to_m]: [f64; 2]) -> Vec<Point> {
        let [first, last] = [from_m, to_m].map(|end_m| self.knots.partition_point(|knot| knot.0 <= end_m));
        let inner = self.knots[first..last.max(first)].iter().filter(|knot| knot.0 < to_m).map(|knot| knot.1);
        [self.at(from_m).0].into_iter().chain(inner).chain([self.at(to_m).0]).collect()
    }

    pub fn corners(&self) -> Vec<Point> {
        self.between(self.span_m())
    }

    /// The parts of a stretch that lie in an area, by Liang and Barsky's clipping.
    pub fn within(&self, [from_m, to_m]: [f64; 2], Area([low, high]): &Area) -> Vec<[f64; 2]> {
        let mut parts: Vec<[f64; 2]> = Vec::new();
        for &[(start_m, start), (end_m, end)] in self.knots.array_windows() {
            let mut part = [start_m.max(from_m), end_m.min(to_m)];
            for axis in 0..2 {
                let slope = (end[axis] - start[axis]) / (end_m - start_m);
                let [one_m, other_m] = [low, high].map(|edge| start_m + (edge[axis] - start[axis]) / slope);
                part = [part[0].max(one_m.min(other_m)), part[1].min(one_m.max(other_m))];
            }
            match parts.last_mut() {
                _ if part[0] >= part[1] => {}
                Some(last) if last[1] == part[0] => last[1] = part[1],
                _ => parts.push(part),
            }
        }
        parts
    }

    /// The position that is nearest to a point, and how far that lies from it.
    pub fn nearest(&self, point: Point) -> (f64, f64) {
        let nearest = self.knots.array_windows().map(|&[(from_m, from), (to_m, to)]| {
            let (off_m, share) = from_segment(point, [from, to]);
            (from_m + share * (to_m - from_m), off_m)
        });
        nearest.min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default()
    }

    /// The fewest knots of a stretch that keep within `off_m` of it, by Douglas and Peucker's method.
    pub fn simplified(&self, [from_m, to_m]: [f64; 2], off_m: f64) -> Vec<(f64, Point)> {
        let (mut kept, mut ends) = (vec![(from_m, self.at(from_m).0)], vec![(to_m, self.at(to_m).0)]);
        while let (Some(&(start_m, start)), Some(&(end_m, end))) = (kept.last(), ends.last()) {
            let first = self.knots.partition_point(|knot| knot.0 <= start_m);
            let inner = self.knots[first..].iter().take_while(|knot| knot.0 < end_m);
            let off = |&(at_m, point): &(f64, Point)| {
                (point - start.lerp(&end, (at_m - start_m) / (end_m - start_m))).norm()
            };
            match inner.max_by(|one, other| off(one).total_cmp(&off(other))) {
                Some(farthest) if off(farthest) > off_m => ends.push(*farthest),
                _ => kept.extend(ends.pop()),
            }
        }
        kept
    }

    /// Each position at which a segment crosses the path.
    pub fn crossed_by(&self, segment: [Point; 2]) -> impl Iterator<Item = f64> {
        self.knots.windows(2).filter_map(move |pair| {
            let [share, _] = intersection([pair[0].1, pair[1].1], segment)?;
            Some(pair[0].0 + share * (pair[1].0 - pair[0].0))
        })
    }
}

/// Items by square cell, so that finding a point's neighbours takes a time that does not grow with the site.
pub struct Cells<T> {
    side_m: f64,
    cells: HashMap<[i64; 2], Vec<T>>,
}

impl<T> Cells<T> {
    pub fn new(side_m: f64, items: impl Iterator<Item = (Point, T)>) -> Self {
        let mut all = Self { side_m, cells: HashMap::new() };
        for (point, item) in items {
            all.cells.entry(all.cell(point)).or_default().push(item);
        }
        all
    }

    fn cell(&self, point: Point) -> [i64; 2] {
        [point.x, point.y].map(|length_m| (length_m / self.side_m).floor() as i64)
    }

    /// All within `radius_m`, and some beyond, always in the same order.
    pub fn around(&self, point: Point, radius_m: f64) -> impl Iterator<Item = &T> {
        let [low, high] = [-radius_m, radius_m].map(|step_m| self.cell(point.add_scalar(step_m)));
        let cells = (low[0]..=high[0]).flat_map(move |x| (low[1]..=high[1]).map(move |y| [x, y]));
        cells.filter_map(|cell| self.cells.get(&cell)).flatten()
    }
}
