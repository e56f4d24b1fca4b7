//! Which components of a sum the likelihood supports, and with how many scales and columns: backward elimination.

use super::newton::{Mode, Newton, Standing, Stretch, idle_scales};
use super::search::{AS_GOOD, REPARABLE};
use crate::process::component::{Component, Role};
use crate::process::kernel::Kernel;
use crate::process::roughness::Roughness;
use crate::process::shape::{Axes, Shape};
use crate::process::space::Space;
use crate::solve::Solver;

/// A ladder's finest scales are idle while they use under this part of its degrees of freedom, or under the second figure.
const IDLE: (f64, f64) = (0.01, 0.3);
/// A scale or a column goes if that costs less deviance than this with all else held, as one parameter does by chance.
const SLIGHT: f64 = 2.0;
/// A ladder is lengthened by this many scales, each with a log weight so far below the last.
const FURTHER: (usize, f64) = (3, 1.5);
/// A component that joins others starts with this log weight, which falls by the second figure down its ladder.
const FAINT: (f64, f64) = (-1.2, 1.2);
/// Among up to this many columns, a component without one of them is a candidate in its own right.
const FEW_COLUMNS: usize = 3;
/// A sum is pruned and estimated again at most this often.
const MOST_PASSES: usize = 3;

/// One component with its parameters.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// Before stretching.
    pub space: Space,
    pub role: Role,
    /// The x columns that may be stretched, one for each of the shape's stretches.
    pub free: Vec<usize>,
    pub shape: Shape,
    pub roughness: Option<Roughness>,
}

/// A kernel that is a sum, as it is estimated.
#[derive(Clone, Debug)]
pub(crate) struct Sum {
    /// See [`Kernel::space`].
    pub space: Space,
    pub members: Vec<Member>,
}

/// A sum at its mode.
pub(crate) struct Scored {
    pub sum: Sum,
    pub mode: Mode,
}

impl Member {
    fn without_column(&self, position: usize) -> Self {
        let mut member = self.clone();
        member.space.rates[member.free.remove(position)] = 0.0;
        member.shape.log_stretch.remove(position);
        member
    }

    /// Whether it is the level of each group, which is there whatever the rows say.
    fn is_level(&self) -> bool {
        self.role.is_groups() && self.space.dimension() == 1
    }
}

impl Sum {
    pub fn axes(&self) -> Axes {
        let (width, members) = (self.space.rates.len(), self.members.iter());
        let free = members
            .clone()
            .enumerate()
            .flat_map(|(index, member)| member.free.iter().map(move |axis| index * width + axis));
        let component = |member: &Member| Component {
            space: member.space.clone(),
            scales: member.shape.log_weights.len(),
            role: member.role,
            roughness: member.roughness.clone(),
        };
        Axes { components: members.map(component).collect(), ..Axes::new(self.space.clone(), free.collect()) }
    }

    pub fn shape(&self) -> Shape {
        let all =
            |of: fn(&Shape) -> &Vec<f64>| self.members.iter().flat_map(|member| of(&member.shape)).copied().collect();
        Shape { log_weights: all(|shape| &shape.log_weights), log_stretch: all(|shape| &shape.log_stretch) }
    }

    pub fn kernel(&self) -> Kernel {
        self.axes().kernel(&self.shape())
    }

    /// The same with more components, which start faint.
    pub fn joined_by(mut self, others: Vec<Member>) -> Self {
        for mut member in others {
            let last = member.shape.finest().max(1) as f64;
            member
                .shape
                .log_weights
                .iter_mut()
                .zip(0..)
                .for_each(|(log, scale)| *log = FAINT.0 - FAINT.1 * f64::from(scale) / last);
            self.members.push(member);
        }
        self
    }

    /// The same for points that lack the last x column, which is that of the groups.
    pub fn without_groups(mut self) -> Self {
        self.members.retain(|member| !member.role.is_groups());
        for space in self.members.iter_mut().map(|member| &mut member.space).chain([&mut self.space]) {
            space.rates.pop();
        }
        self
    }

    /// The same with some finer scales in each ladder, which start weak.
    pub fn lengthened(mut self) -> Self {
        for member in self.members.iter_mut().filter(|member| !member.is_level()) {
            member.shape = member.shape.ending_at(member.shape.finest() + FURTHER.0, FURTHER.1);
        }
        self
    }

    fn with_shape(mut self, shape: &Shape) -> Self {
        let (mut weights, mut stretches) = (shape.log_weights.iter(), shape.log_stretch.iter());
        for Member { shape, .. } in &mut self.members {
            shape.log_weights.iter_mut().zip(&mut weights).for_each(|(own, new)| *own = *new);
            shape.log_stretch.iter_mut().zip(&mut stretches).for_each(|(own, new)| *own = *new);
        }
        self
    }

    fn with_member(&self, index: usize, member: Member) -> Self {
        let mut sum = self.clone();
        sum.members[index] = member;
        sum
    }

    /// `None` if it is the last of the components that the groups have in common, or their level.
    fn without(&self, index: usize) -> Option<Self> {
        let mut sum = self.clone();
        let is_needed = sum.members.remove(index).is_level()
            || sum.members.iter().all(|member| member.role.is_groups() || member.role == Role::Passes);
        (!is_needed).then_some(sum)
    }

    fn deviance(&self, solver: &impl Solver) -> f64 {
        solver.solve(self.kernel()).map_or(f64::INFINITY, |solution| solution.likelihood.deviance)
    }

    /// The nearest mode. See [`Newton::mode`] for the `ceiling`.
    pub fn scored(self, solver: &impl Solver, ceiling: f64) -> Option<Scored> {
        let mode = Newton { solver, axes: &self.axes(), standing: Standing::Final }.mode(
            &self.shape(),
            Stretch::Free,
            ceiling,
        )?;
        Some(Scored { sum: self.with_shape(&mode.shape), mode })
    }
}

impl Scored {
    /// The sum without the scales that are idle.
    fn shortened(&self) -> Sum {
        let mut sum = self.sum.clone();
        for (member, ladder) in sum.members.iter_mut().zip(self.sum.kernel().ladders()) {
            let edfs = self.mode.edfs.slice(ndarray::s![ladder.scales]);
            let idle = idle_scales(edfs, (IDLE.0 * edfs.sum()).max(IDLE.1));
            member.shape = member.shape.ending_at(member.shape.finest().saturating_sub(idle), 0.0);
        }
        sum
    }

    /// The sum without whatever components, columns and fine scales cost next to nothing with the rest held.
    fn pruned(&self, solver: &impl Solver) -> Sum {
        let (mut sum, mut deviance) = (self.sum.clone(), self.sum.deviance(solver));
        let mut accept = |sum: &mut Sum, simpler: Sum| {
            let theirs = simpler.deviance(solver);
            let is_as_good = theirs < deviance + SLIGHT;
            if is_as_good {
                (*sum, deviance) = (simpler, theirs.min(deviance + SLIGHT / 2.0));
            }
            is_as_good
        };
        accept(&mut sum, self.shortened());
        for index in (0..sum.members.len()).rev() {
            if sum.without(index).is_some_and(|simpler| accept(&mut sum, simpler)) {
                continue;
            }
            for position in (0..sum.members[index].free.len()).rev() {
                let member = &sum.members[index];
                if self.sum.members[index].free.len() > FEW_COLUMNS && member.free.len() > 1 {
                    let simpler = sum.with_member(index, member.without_column(position));
                    accept(&mut sum, simpler);
                }
            }
            while sum.members[index].shape.finest() > 0 {
                let member = &sum.members[index];
                let simpler = sum.with_member(index, Member { shape: member.shape.without_finest(), ..member.clone() });
                if !accept(&mut sum, simpler) {
                    break;
                }
            }
        }
        sum
    }

    /// The same without one component, if the others can take over its work.
    fn relieved(&self, solver: &impl Solver, index: usize) -> Option<Self> {
        let (ceiling, beyond_repair) = (self.mode.score + AS_GOOD, self.sum.deviance(solver) + 2.0 * REPARABLE);
        let simpler = self.sum.without(index).filter(|simpler| simpler.deviance(solver) < beyond_repair)?;
        simpler.scored(solver, ceiling).filter(|simpler| simpler.mode.score <= ceiling)
    }

    /// The simplest sum that explains the rows about as well.
    pub fn simplified(mut self, solver: &impl Solver) -> Self {
        for _ in 0..MOST_PASSES {
            let (pruned, size) =
                (self.pruned(solver), |sum: &Sum| sum.shape().log_weights.len() + sum.shape().log_stretch.len());
            let simpler = (size(&pruned) < size(&self.sum)).then(|| pruned.scored(solver, f64::INFINITY)).flatten();
            let Some(simpler) = simpler else { break };
            self = simpler;
        }
        (0..self.sum.members.len()).rev().fold(self, |best, index| best.relieved(solver, index).unwrap_or(best))
    }
}
