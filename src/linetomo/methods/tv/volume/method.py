"""`tv` for a volume: the choices and a coarse overview once, then overlapping slabs.

A slab depends on the scan, on what is shared and on its number alone. So the result is the same on
any number of threads or machines.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import astuple, replace
from functools import partial, reduce
from itertools import chain
from threading import Event
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from linetomo.core.geometry import Array, Grid, bracket
from linetomo.core.machine import available_memory, progress, require_memory, thread_count
from linetomo.methods.method import Chosen, Part, Problem, Rows
from linetomo.methods.tv import method as flat
from linetomo.methods.tv.choosing import PILOT_CELLS
from linetomo.methods.tv.frame import Frame, grid_of, unit_length
from linetomo.methods.tv.outcome import Outcome
from linetomo.methods.tv.recipe import Choices
from linetomo.methods.tv.solver import Level
from linetomo.methods.tv.uncertainty import spread, variants
from linetomo.methods.tv.volume import occupied
from linetomo.methods.tv.volume.cost import slab_memory
from linetomo.methods.tv.volume.layers import Layers, thickness_for
from linetomo.methods.tv.volume.plain import flattened, restored
from linetomo.methods.tv.volume.recipe import Images, Slab, for_volume
from linetomo.methods.tv.volume.stack import stacked, unstacked

# The choices are made on planes as thick as a cell of this grid, whatever the result's.
_TYPICAL_CELLS = 150
# A finer result than this starts from an overview, on the finest level that is not.
_OVERVIEW_CELLS = 107


class InSlabs:
    """The `Slabs` of `tv`."""

    def __init__(self, problem: Problem, rows: Rows, settings: Chosen) -> None:
        self._problem, self._rows, self._settings = problem, rows, settings
        self._frame = frame = Frame(problem)
        self._length, grid = unit_length(frame.grid.domain), frame.grid
        grids = [*(grid_of(grid.domain, count) for count in flat.ladder(grid)), grid]
        coarse = sum(g.x_step > self._length / _OVERVIEW_CELLS for g in grids)
        split = coarse if coarse < len(grids) else 0
        self._coarse, self._fine = grids[:split], grids[split:]
        self._layers = Layers(rows, frame.geometry, thickness_for(grid))
        self._typical = Layers(rows, frame.geometry, self._length / _TYPICAL_CELLS)
        self.z: Array = self._layers.z
        self.count = self._layers.slabs
        self._coarse_layers = Layers(rows, frame.geometry, grids[split - 1].x_step)
        self._variants = variants(frame.geometry) if settings["uncertainty"] else []

    def share(self) -> Part:
        """The choices, and an overview if the result is fine enough to need one."""
        self._workers(self._frame.grid, 1)
        planes = list(dict.fromkeys(map(self._typical.of_row, self._rows.typical)))
        samples = [rays.astype(float) for rays in self._typical.read(planes)]
        problem = replace(self._problem, samples=samples, slices=1)
        pilot = flat.TotalVariation(problem, self._settings, self._shadows())
        shared = Part({"choices": flattened(pilot.choices), "findings": pilot.findings()}, {})
        if self._coarse and pilot.choices is not None:
            layers = self._coarse_layers
            slabs = self._each(shared, layers, self._coarse, range(layers.slabs), self._overview)
            parts = list(layers.blended(slab.arrays for slab in slabs))
            shared.arrays.update({n: np.concatenate([part[n] for part in parts]) for n in parts[0]})
        return shared

    def _shadows(self) -> list[Array]:
        """If an outline is to be fitted, the shadow that all the planes cast together."""
        if self._settings["outline"] is None or self._problem.outline is not None:
            return []
        layers = Layers(self._rows, self._frame.geometry, self._length / PILOT_CELLS[0])
        return [reduce(np.fmax, (layers.read([k])[0] for k in range(len(layers.z)))).astype(float)]

    def solve(self, shared: Part, numbers: Sequence[int]) -> Iterator[Part]:
        """Some slabs' images [plane, y, x], in the order asked for."""
        if shared.record["choices"] is not None:
            return self._each(shared, self._layers, self._fine, numbers, self._slab)
        return map(self._blank, numbers)

    def joined(self, slabs: Iterable[Part]) -> Iterator[dict[str, Array]]:
        """The planes at `z`, a few at a time, from all the slabs in order."""
        return self._layers.blended(slab.arrays for slab in slabs)

    def findings(
        self, shared: Part, slabs: Sequence[Mapping[str, Any]], norms: Mapping[str, float]
    ) -> dict[str, Any]:
        """The choices, and how the slabs with these records came out."""
        found = shared.record["findings"]
        if (error := norms.get("uncertainty")) is not None:
            found = found | {
                "estimated_error": error / norms["f"] if norms["f"] else float(error > 0)
            }
        if shared.record["choices"] is None:
            return found
        found = found | Outcome([sums for slab in slabs for sums in slab["sums"]]).findings()
        return found | {"summary": flat.summary(found)}

    def _others(self, slab: Slab) -> Iterator[tuple[str, Slab]]:
        """The variants that the uncertainty takes. Each has an overview of its own."""
        for k, variant in enumerate(self._variants):
            rays, choices = variant.rays(slab.rays), variant.choices(slab.choices)
            yield f"variant{k}", replace(slab, rays=rays, choices=choices)

    def _overview(self, levels: Sequence[Level], slab: Slab, *_: object) -> Part:
        every = chain([("f", slab)], self._others(slab))
        return Part({}, {name: one.solve(levels, None)[0].image for name, one in every})

    def _slab(
        self, levels: Sequence[Level], slab: Slab, starts: Mapping[str, Images], own: slice
    ) -> Part:
        choices, outcome = slab.choices, Outcome()
        state, misfit = slab.solve(levels, starts.get("f"))
        image = slab.smoothed(state, misfit)
        data, fit = choices.data(misfit), misfit.level.project(state.image)
        outcome.add(state.iterations, state.converged, data[own], fit[own], misfit.share[own] > 0)
        del state, misfit, data, fit
        images = {"f": self._finished(image, choices)}
        if self._variants:
            solved = (
                one.smoothed(*one.solve(levels, starts.get(name)))
                for name, one in self._others(slab)
            )
            others = (self._finished(one, choices) for one in solved)
            images["uncertainty"] = spread(images["f"], others) * choices.inside(self._frame.grid)
        return Part({"sums": flattened(astuple(outcome)[0])}, images)

    def _blank(self, number: int) -> Part:
        """A slab of a scan in which nothing but zeros was measured."""
        image = self._finished(
            np.zeros((len(self._layers.span(number)), *self._frame.grid.shape)), None
        )
        return Part({}, {"f": image} | ({"uncertainty": 0 * image} if self._variants else {}))

    def _finished(self, image: Array, choices: Choices | None) -> Array:
        """The given bounds are drawn in by as much as single precision may add on the way."""
        bounds, base = {}, abs(self._frame.background)
        for name, inward in (("lower", 1e-6), ("upper", -1e-6)):
            bound = self._settings[name]
            finite = bound is not None and np.isfinite(bound)
            bounds[name] = bound + inward * max(abs(bound), base) if finite else None
        image = flat.finished(image / self._length, self._frame, bounds, choices)
        return np.ascontiguousarray(image, np.float32)

    def _workers(self, grid: Grid, slabs: int) -> int:
        """As many as there are cores and memory for."""
        needed = slab_memory(grid, int(np.prod(self._frame.geometry.shape)))
        job = f"tv on a volume of {grid.x_cells:,} × {grid.y_cells:,} cells a plane"
        require_memory(needed, job, "lower --cells")
        return max(1, min(slabs, thread_count(), int(0.7 * available_memory() / needed)))

    def _starts(self, shared: Part, z: Array) -> dict[str, Images]:
        """The overviews on some planes."""
        starts = {}
        for name, values in shared.arrays.items():
            if len(values) > 1:
                before, share = bracket(self._coarse_layers.z, z)
                lower, share = values[before], share.astype(np.float32)[:, None, None]
                values = lower + share * (values[before + 1] - lower)
            starts[name] = Images(
                self._coarse[-1], np.broadcast_to(values, (len(z), *values.shape[1:]))
            )
        return starts

    def _effort(self, start: Images | None, choices: Choices) -> float:
        """A slab's share of the time, which goes with the area that is occupied."""
        if start is None:
            return 1.0
        box, whole = (
            occupied.bounds(start.grid, start.values, choices.statistics.typical),
            start.grid.domain,
        )
        return 0.05 + (box.width * box.height / (whole.width * whole.height) if box else 0)

    def _each(
        self,
        shared: Part,
        layers: Layers,
        grids: Sequence[Grid],
        numbers: Sequence[int],
        work: Callable[..., Part],
    ) -> Iterator[Part]:
        """Slabs side by side. Only the caller's thread reads rows, since files allow no other."""
        choices, geometry = (
            for_volume(restored(Choices, shared.record["choices"])),
            self._frame.geometry,
        )
        workers, stopped = self._workers(grids[-1], len(numbers)), Event()

        def tick(_: int) -> None:
            if stopped.is_set():
                raise CancelledError

        def start(number: int) -> dict[str, Images]:
            return self._starts(shared, layers.z[layers.span(number)])

        def task(number: int) -> Callable[[], Part]:
            planes = layers.span(number)
            rays = self._frame.rays(np.array(layers.read(planes)))
            rays = unstacked(stacked(rays, rays.shape), len(rays))
            gaps = layers.gaps[planes.start : planes.stop - 1]
            slab = Slab(geometry, rays, gaps, layers.fullness(planes, self._typical), choices, tick)
            return partial(work, levels, slab, start(number), layers.own(number))

        efforts = [self._effort(start(number).get("f"), choices) for number in numbers]
        label, running = "slabs" if grids is self._fine else "overview", deque[Future[Part]]()
        with (
            threadpool_limits(1, "blas"),
            progress(label, sum(efforts) + 1e-6) as bar,
            ThreadPoolExecutor(workers) as pool,
        ):
            try:
                levels = [Level(geometry, grid, stack_length=self._length) for grid in grids]
                for number, effort in zip(numbers, efforts, strict=True):
                    running.append(future := pool.submit(task(number)))
                    future.add_done_callback(partial(lambda done, _: bar.update(done), effort))
                    if len(running) > 2 * workers:
                        yield running.popleft().result()
                while running:
                    yield running.popleft().result()
            finally:
                stopped.set()
                pool.shutdown(cancel_futures=True)
