//! Draws a way that differs from a given one in one part.

use super::finder::Finder;

use crate::basics::Random;
use crate::routes::grid::SNAP_M;
use crate::world::geometry::Vec3;
use crate::world::path::Path;

/// How often a bend that an obstacle is in the way of is led round it, which takes a search.
const SEARCH_CHANCE: f64 = 0.05;

pub(crate) struct Variation<'a, 'w> {
    pub way: &'a Path,
    /// Those of its points.
    pub places: Vec<f64>,
    pub via: &'a [Vec3],
    /// The distance at which two such agents pass.
    pub passing_m: f64,
    pub finder: &'a mut Finder<'w>,
    pub random: &'a mut Random,
}

impl Variation<'_, '_> {
    /// `trouble` is a place that it would be good to avoid. `None` if what was drawn is not clear.
    pub fn draw(&mut self, trouble: Option<f64>) -> Option<Path> {
        let corners = self.places.len() - 2;
        if corners > 0 && self.random.chance(0.45) {
            return self.draw_slight();
        }
        let anywhere = self.random.between(0.0, self.way.length());
        let focus = trouble
            .filter(|_| self.random.chance(0.7))
            .unwrap_or(anywhere);
        let span = self.span_around(focus);
        if corners > 0 && self.random.chance(0.15) {
            return self.joined(span, None);
        }
        let wide = self.random.between(0.0, 0.35) * (span[1] - span[0]);
        let far = self.random.between(0.5, 2.0) * self.passing_m
            + if self.random.chance(0.5) { wide } else { 0.0 };
        let bend = self.near(self.way.at(focus), far)?;
        match self.joined(span, Some(bend)) {
            None if self.random.chance(SEARCH_CHANCE) => self.led_round(span, bend),
            way => way,
        }
    }

    /// With a wide bend anywhere.
    pub fn draw_far(&mut self) -> Option<Path> {
        let focus = self.random.between(0.0, self.way.length());
        let span = self.span_around(focus);
        let far = self.passing_m + self.random.between(0.0, 0.4) * (span[1] - span[0]);
        let bend = self.near(self.way.at(focus), far)?;
        self.joined(span, Some(bend))
            .or_else(|| self.led_round(span, bend))
    }

    /// With a corner moved or dropped.
    pub fn draw_slight(&mut self) -> Option<Path> {
        let corner = 1 + self.random.below((self.places.len() - 2).max(1));
        if self.places.len() == 2 || self.is_via(corner) {
            return None;
        }
        let span = [self.places[corner - 1], self.places[corner + 1]];
        if self.random.chance(0.25) {
            return self.joined(span, None);
        }
        let share = self.random.between(0.2, 1.3);
        let bend = self.near(self.way.0[corner], share * share * self.passing_m)?;
        self.joined(span, Some(bend))
    }

    /// Two places with no via point between them. Most are corners, so that few are added.
    fn span_around(&mut self, focus: f64) -> [f64; 2] {
        let last = self.places.len() - 1;
        let mut after = self.places.partition_point(|&at| at < focus).clamp(1, last);
        let mut before = after - 1;
        while before > 0 && !self.is_via(before) && self.random.chance(0.5) {
            before -= 1;
        }
        while after < last && !self.is_via(after) && self.random.chance(0.5) {
            after += 1;
        }
        [self.places[before], self.places[after]].map(|end| match self.random.chance(0.6) {
            true => end,
            false => end + (focus - end) * self.random.between(0.0, 1.0),
        })
    }

    fn near(&mut self, point: Vec3, far: f64) -> Option<Vec3> {
        let bounds = self.finder.bounds;
        let direction = (bounds.max - bounds.min).map(|extent| match extent > 0.0 {
            true => self.random.between(-1.0, 1.0),
            false => 0.0,
        });
        let near = bounds.nearest(point + direction.try_normalize(1e-6)? * far);
        self.finder.has_room_at(near).then_some(near)
    }

    fn joined(&mut self, span: [f64; 2], bend: Option<Vec3>) -> Option<Path> {
        let [from, to] = span.map(|place| self.way.at(place));
        let is_clear = match bend {
            Some(bend) => self.finder.is_clear(from, bend) && self.finder.is_clear(bend, to),
            None => self.finder.is_clear(from, to),
        };
        is_clear.then(|| self.spliced(span, bend.as_slice()))
    }

    fn led_round(&mut self, span: [f64; 2], bend: Vec3) -> Option<Path> {
        let [from, to] = span.map(|place| self.way.at(place));
        let mut points = self.finder.find(from, bend).ok()?;
        let bend_index = points.len() - 1;
        points.extend(&self.finder.find(bend, to).ok()?[1..]);
        // Mostly the bend has served only to choose a side of the obstacles.
        let (before, after) = (points[bend_index - 1], points[bend_index + 1]);
        if self.random.chance(0.7) && self.finder.is_clear(before, after) {
            points.remove(bend_index);
        }
        Some(self.spliced(span, &points))
    }

    fn is_via(&self, corner: usize) -> bool {
        self.via.contains(&self.way.0[corner])
    }

    /// The way, with the part between two places replaced by lines through `between`.
    fn spliced(&self, [from, to]: [f64; 2], between: &[Vec3]) -> Path {
        let (way, last) = (self.way, self.places.len() - 1);
        let kept_before = self.places.partition_point(|&at| at <= from).clamp(1, last);
        let kept_from = self.places.partition_point(|&at| at < to);
        let kept = &way.0[kept_from.clamp(kept_before, last)..];
        let mut corners = way.0[..kept_before].to_vec();
        for &point in [way.at(from)].iter().chain(between).chain(&[way.at(to)]) {
            let is_new = |old: Vec3| (old - point).amax() > SNAP_M;
            corners
                .extend((is_new(corners[corners.len() - 1]) && is_new(kept[0])).then_some(point));
        }
        Path([&corners, kept].concat())
    }
}
