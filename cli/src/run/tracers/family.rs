//! Tracers that must go on adding up, such as the tags of one gas.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use ndarray::{Array4, ArrayView5, Axis};

use super::tracer::Tracer;

/// How far the members may be from their total at the start, as a share of its largest value. Single precision does so.
const MISMATCH: f64 = 1e-6;

/// [TOTAL=]NAME[:WEIGHT],NAME[:WEIGHT]...
#[derive(Clone)]
pub struct Family {
    total: Option<String>,
    members: Vec<(String, f64)>,
}

impl Family {
    /// Tells the `solver`, which carries these `tracers`. If their first mixing ratios `q` are given, they must add up.
    pub fn declare(&self, solver: &mut cslr::Solver, tracers: &[Tracer], q: Option<ArrayView5<f64>>) -> Result<()> {
        let names: Vec<&str> = tracers.iter().map(|tracer| tracer.name.as_str()).collect();
        let find = |name: &String| {
            let index = names.iter().position(|own| own == name);
            index.with_context(|| format!("there is no tracer {name}: give --family some of {}", names.join(", ")))
        };
        let total = self.total.as_ref().map(find).transpose()?;
        let members = self.members.iter().map(|(name, _)| find(name)).collect::<Result<Vec<_>>>()?;
        let weights: Vec<f64> = self.members.iter().map(|(_, weight)| *weight).collect();
        solver.set_family(total, &members, Some(&weights)).context("--family, whose tracers count from 0 here")?;
        let Some((total, q)) = total.zip(q) else { return Ok(()) };
        let mut gap: Array4<f64> = q.index_axis(Axis(0), total).to_owned();
        let largest = |field: &Array4<f64>| field.fold(0.0, |most: f64, value| most.max(value.abs()));
        let size = largest(&gap);
        members
            .iter()
            .zip(weights)
            .for_each(|(&member, weight)| gap.scaled_add(-weight, &q.index_axis(Axis(0), member)));
        ensure!(
            largest(&gap) <= MISMATCH * size,
            "at the start, the family's members miss {0} by up to {1:.1e}: add the rest as a member, or leave out {0}=",
            names[total],
            largest(&gap)
        );
        Ok(())
    }
}

impl FromStr for Family {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (total, list) =
            text.split_once('=').map_or((None, text), |(total, list)| (Some(total.trim().into()), list));
        let member = |member: &str| {
            let (name, weight) = member.split_once(':').unwrap_or((member, "1"));
            let weight = weight.trim().parse().ok().filter(|weight: &f64| weight.is_finite() && *weight > 0.0)?;
            (!name.trim().is_empty()).then(|| (name.trim().into(), weight))
        };
        let members = list.split(',').map(member).collect::<Option<Vec<_>>>().filter(|members| members.len() > 1);
        let expected = "expected two or more tracers, perhaps with a total and weights above 0, as in cly=cl,cl2:2";
        Ok(Self { total, members: members.ok_or(expected)? })
    }
}
