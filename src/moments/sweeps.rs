//! One sweep of one pass: halos, then bundles of lines shared among the threads.

use super::form::{Form, LineToPlan};
use super::kernel::{self, Bundle};
use super::pass::Pass;
use super::scratch::{ThreadScratch, bundle_lines};
use crate::air::splitting::Stage;
use crate::base::copy::{Fetch, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, on_isa};
use crate::base::rect::{Rect, Stagger};
use crate::base::view::Stack;
use crate::host::field::Output;
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::along_lines;
use crate::parallel::halo::{Key, Request, Wanted};

/// The lattice's halo of `halo` cells on `ring`, for a group of `lanes`.
pub fn request(ring: usize, halo: usize, lanes: usize) -> Request<impl Wanted> {
    Request { ring: Some(ring), stagger: [Stagger::LATTICE; 2], lanes, ..along_lines(halo) }
}

/// A group's name in the exchange, after the form's.
fn key(group: usize) -> Key {
    [1, group]
}

impl<T: Float> Pass<'_, T> {
    /// Sweeps every line of the stage's ring, whose departure points lie up to `width` cells beyond their patch. A
    /// patch's last sweep hands its means back to `q` while they are still in cache.
    pub fn sweep(
        &mut self,
        domain: &mut Domain,
        form: &mut Form<T>,
        (stage, width): (&Stage, usize),
        q: &mut Output<T>,
    ) -> Result<()> {
        let (scheme, halo) = (domain.config.scheme, width + domain.config.scheme.reach());
        form.lay_out(domain, stage, halo);
        domain.exchange(
            |requests| {
                form.ask(requests, stage.ring, halo);
                for group in self.groups.clone() {
                    requests.add(key(group), &request(stage.ring, halo, self.layout.lanes[group]));
                }
            },
            |grid, at| match at.key {
                [1, group] => self.lattice(grid, group, at.patch).along(at.direction),
                _ => form.source(at),
            },
        )?;
        form.take_halos(domain, stage.ring);

        let (Domain { team, grid, isa, halos, .. }, form) = (domain, &*form);
        let Self { layout, tracers, groups, lattices, scratch, level, .. } = self;
        let (most, threads) = (bundle_lines::<T>(), team.threads());
        let patches = layout.divide(groups, lattices).zip(q.views(grid, *level..*level + 1)).enumerate();
        let bundles = patches.filter_map(|(patch, (lattices, mut host))| {
            let direction = grid.patches[patch].direction(stage.ring)?;
            let size = grid.patches[patch].size().map(|cells| Stagger::LATTICE.sites(cells));
            let mut stacks = lattices.map(|(values, lanes)| Stack::new(values, size, lanes, direction));
            let lines = size[1 - direction];
            Some((0..lines - 1).step_by(most).map(move |start| {
                // The closing line joins the last bundle.
                let end = if start + most < lines - 1 { start + most } else { lines } as isize;
                let stacks = stacks.each_mut().map(|stack| stack.take_rows(end));
                (patch, direction, start..end as usize, stacks, host.take_rows(end / 2))
            }))
        });
        team.run_with(bundles.flatten(), scratch, |(patch, direction, own, stacks, mut host), scratch| {
            let (ThreadScratch { extent, work, plans, vectors }, span) =
                (scratch, &grid.patches[patch].spans[direction]);
            extent.set(span, width, scheme.reach());
            for (index, plan) in own.clone().zip(plans.iter_mut()) {
                form.plan(*isa, &LineToPlan { patch, direction, index, extent, stage }, work, plan);
                if scheme.reach() > 0 {
                    on_isa!(isa, simd => plan.join::<_, T::Full<_>>(simd, extent));
                }
            }
            let (first, plans) = (own.start as isize, &plans[..own.len()]);
            let mut lattices = stacks.into_iter().flat_map(Stack::views).map(|sites| sites.from(0, first)).peekable();
            let after = lattices.peek().expect("a pass has a group").addresses().from(0, (threads * most) as isize);
            for group in groups.clone() {
                let mut sites = lattices.next().expect("each group has a lattice");
                let bundle = Bundle {
                    sites: sites.reborrow(),
                    halos: halos.get(key(group), patch, span).ends().map(|halo| halo.from(0, first)),
                    next: lattices.peek().map_or(after, |next| next.addresses()),
                    extent,
                    plans,
                    bounds: tracers.bounds(group * T::LANES),
                    density: matches!(form, Form::Wind { .. }),
                };
                kernel::sweep(*isa, scheme, bundle, vectors);
                if direction == 0 && stage.closes_ring {
                    let host = host.reborrow().lanes_from(group * T::LANES, T::LANES).from(0, first / 2);
                    copy(
                        *isa,
                        sites.view().means(),
                        host.cut(Rect::sized([span.cells, own.len() / 2])),
                        Fetch::LaterRows,
                    );
                }
            }
        });
        Ok(())
    }
}
