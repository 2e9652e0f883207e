"""Least squares on a changing set of variables, by the sweep operator in product form.

Sweeping variable j moves it into the regression, or back out. The swept Gram matrix is never stored: it is the
Gram matrix less one rank-one update a sweep, which is a Cholesky factor that is updated and downdated alike. A sweep
so costs one combination of the earlier updates, O(p x sweeps), and needs a single Gram column.

Held-out rows ride along as further columns, so their residuals cost no pass of their own. On a working
set the updates are kept in a `Basis`, and only the newest is laid out here. Steps are handed that basis, or None, so
that a path on all columns is compiled without it.
"""

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector, inlined, new_record, record_type, step
from ..compiled.rows import BATCH, COLLINEAR, add_rows, aligned_rows, copy_into, with_more_rows
from .basis import Basis, add_update, covariances, empty_basis, never_swept, next_vector
from .sample import CONSTANT, Sample, add_moments

_ILL_CONDITIONED = 1e6  # variance inflation beyond which a downdate loses too many digits
_LOOK_AHEADS = 8  # passes whose columns are kept
_LARGE_BATCH = 24
_LARGE_FROM = 1_000_000  # updates of a whole path, in numbers: with that many, a pass is a product of matrices
_LOOK_AHEAD_FROM = 40_000  # numbers read in a pass; smaller passes run from cache and gain nothing


class Sweep:
    """The regression of y on the active variables, over the training rows of a sample."""

    fit: Vector
    """The coefficient of each active variable, each other one's covariance with the residual, then the
    held-out residuals (weighted so that their squares sum to the mean squared error)."""
    active: Mask
    size: int
    rank: int
    """The most variables that the training rows can carry."""
    scale: Vector
    """The factor on each column: 0 for one that is constant or left out."""
    variance: Vector
    mean: Vector
    y_mean: float
    y_spread: float

    X: Matrix
    gram: Matrix
    total_weight: float
    rows: Indices
    """The rows to add to the sample's Gram column: the training rows if it has none, else the held-out ones."""
    row_weights: Vector
    held_rows: Indices
    held_roots: Vector
    null_fit: Vector
    unswept_scale: Vector
    """`scale`, but 0 once a variable has been swept: from then on the updates alone describe it."""

    updates: Matrix
    pivots: Vector
    update_numbers: Indices
    count: int
    multipliers: Matrix

    ahead: Matrix
    """Columns computed early, for the variables likely to be swept next."""
    ahead_variables: Indices
    ahead_counts: Indices
    ahead_slot: int
    batch: int
    block: Matrix
    """`X[rows]`, for large batches."""

    has_basis: bool
    basis: Basis


SweepType = record_type(Sweep)


@inlined
def new_sweep(sample: Sample, held_out: Vector, scale: Vector, rescale: bool) -> Sweep:
    """Start from the empty model on the sample less `held_out`, with columns centred and multiplied by `scale`.

    With `rescale` they are first brought to unit variance on the training rows.
    """
    sweep: Sweep = new_record(SweepType)
    sweep.X, sweep.gram = sample.X, sample.gram
    sums = _split_rows(sweep, sample, held_out)
    _standardise(sweep, sample, sums, scale, rescale)
    width = len(sweep.null_fit)
    sweep.fit = aligned_rows(1, width)[0]
    sweep.active = np.empty(len(scale), np.bool_)
    sweep.unswept_scale = np.empty(len(scale))
    # Wide problems start small and grow, so that memory follows the steps taken.
    sweep.updates = aligned_rows(min(2 * sweep.rank + 8, max(32, 16_000_000 // width)), width)
    sweep.pivots = np.empty(_most_updates(sweep))
    sweep.update_numbers = np.arange(_most_updates(sweep))
    sweep.batch = _LARGE_BATCH if len(sample.gram) and sweep.rank * width >= _LARGE_FROM else BATCH
    sweep.block = np.empty((len(sweep.rows) if sweep.batch > BATCH else 0, len(scale)))
    for i in range(len(sweep.block)):
        copy_into(sweep.block[i], sample.X[sweep.rows[i]])
    sweep.multipliers = np.empty((sweep.batch, max(_most_updates(sweep), len(sweep.rows))))
    sweep.ahead = aligned_rows(_LOOK_AHEADS * sweep.batch, width)
    sweep.ahead_variables = np.empty(len(sweep.ahead), np.int64)
    sweep.ahead_counts = np.empty(len(sweep.ahead), np.int64)
    sweep.has_basis = False
    reset(sweep, None)
    return sweep


@step
def _most_updates(sweep: Sweep) -> int:
    return 3 * sweep.rank + 8


@step
def _split_rows(sweep: Sweep, sample: Sample, held_out: Vector) -> Matrix:
    """Part the rows into training and held-out ones, and return the training rows' sums."""
    n = len(held_out)
    training_rows, held_rows = np.empty(n, np.int64), np.empty(n, np.int64)
    training_weights, removed_weights, held_roots = np.empty(n), np.empty(n), np.empty(n)
    trained, held, total, held_total, y_sum, y_squares = 0, 0, 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        held_total += held_out[i]
    for i in range(n):
        removed = min(held_out[i], sample.weights[i])  # a validation row was never in the sample
        weight = sample.weights[i] - removed
        if held_out[i] > 0:
            held_rows[held], removed_weights[held] = i, -removed
            held_roots[held] = np.sqrt(held_out[i] / held_total)
            held += 1
        if weight > 0:
            training_rows[trained], training_weights[trained] = i, weight
            trained += 1
            total += weight
            y_sum += weight * sample.y[i]
            y_squares += weight * sample.y[i] ** 2
    sweep.total_weight = total if total > 0 else 1.0
    sweep.rank = max(0, min(trained - 1, sample.X.shape[1]))
    sweep.y_mean = y_sum / sweep.total_weight
    y_variance = y_squares / sweep.total_weight - sweep.y_mean**2
    sweep.y_spread = np.sqrt(y_variance) if y_variance > CONSTANT * sweep.y_mean**2 else 0.0
    sweep.held_rows, sweep.held_roots = held_rows[:held], held_roots[:held]
    if len(sample.gram):
        sweep.rows, sweep.row_weights = held_rows[:held], removed_weights[:held]
    else:
        sweep.rows, sweep.row_weights = training_rows[:trained], training_weights[:trained]
    sums = sample.sums.copy()
    add_moments(sums, sample.X, sample.y, held_rows[:held], removed_weights[:held])
    return sums


@step
def _standardise(sweep: Sweep, sample: Sample, sums: Matrix, scale: Vector, rescale: bool) -> None:
    p, held_rows, held_roots = len(scale), sweep.held_rows, sweep.held_roots
    share, y_mean, y_varies = 1 / sweep.total_weight, sweep.y_mean, sweep.y_spread > 0
    means, factors, variances = np.empty(p), np.empty(p), np.empty(p)
    null_fit = np.zeros((p + len(held_rows) + 15) // 16 * 16)
    for j in range(p):
        mean = sums[0, j] * share
        variance = sums[1, j] * share - mean * mean
        factor = scale[j] / np.sqrt(variance) if rescale else scale[j]
        factor = factor if y_varies and variance > CONSTANT * sample.sums[1, j] * share else 0.0
        means[j], factors[j], variances[j] = mean, factor, variance * factor * factor
        null_fit[j] = factor * (sums[2, j] * share - mean * y_mean)
    for i in range(len(held_rows)):
        null_fit[p + i] = held_roots[i] * (sample.y[held_rows[i]] - y_mean)
    sweep.mean, sweep.scale, sweep.variance, sweep.null_fit = means, factors, variances, null_fit


@step
def reset(sweep: Sweep, basis: Basis | None) -> None:
    """Go back to the empty model."""
    sweep.active[:] = False
    sweep.size, sweep.count, sweep.ahead_slot = 0, 0, 0
    if basis is not None:
        empty_basis(basis)
        covariances(basis, basis.residual, never_swept(basis), sweep.fit)
        _lay_out_held_rows(sweep, basis.residual, sweep.fit)
    else:
        copy_into(sweep.fit, sweep.null_fit)
        copy_into(sweep.unswept_scale, sweep.scale)
        sweep.ahead_variables[:] = -1


@step
def _lay_out_held_rows(sweep: Sweep, vector: Vector, out: Vector) -> None:
    p, held_rows, held_roots = len(sweep.active), sweep.held_rows, sweep.held_roots
    for i in range(len(held_rows)):
        out[p + i] = held_roots[i] * vector[held_rows[i]]


@inlined
def sweep_variable(sweep: Sweep, basis: Basis | None, variable: int, waits: Vector) -> bool:
    """Move a variable in or out. False, and no change, if it is collinear with the active ones.

    `waits` ranks the variables by how soon each is likely to be swept; at 1 and above it never is.
    """
    leaving = sweep.active[variable]
    if not leaving and sweep.size >= sweep.rank:
        return False
    pivot = _next_update(sweep, basis, variable, waits)
    if not leaving and pivot <= COLLINEAR * sweep.variance[variable]:
        return False
    inaccurate = leaving and not 0 < -pivot * sweep.variance[variable] < _ILL_CONDITIONED
    if inaccurate or sweep.count + 2 >= _most_updates(sweep):
        sweep.active[variable] = not leaving
        _refactorise(sweep, basis)
    else:
        _apply_update(sweep, basis, variable, pivot)
    return True


@inlined
def _refactorise(sweep: Sweep, basis: Basis | None) -> None:
    """Sweep the active variables in afresh, which discards the updates and the rounding of past downdates."""
    wanted = sweep.active.copy()
    reset(sweep, basis)
    no_guesses = np.ones(len(wanted))
    for variable in range(len(wanted)):
        if wanted[variable]:
            pivot = _next_update(sweep, basis, variable, no_guesses)
            _apply_update(sweep, basis, variable, max(pivot, 1e-15 * sweep.variance[variable]))


@step
def _apply_update(sweep: Sweep, basis: Basis | None, variable: int, pivot: float) -> None:
    updates, fit, count, leaving = sweep.updates, sweep.fit, sweep.count, sweep.active[variable]
    own_entry, change, newest = 1.0 if leaving else -1.0, fit[variable] / pivot, 0 if sweep.has_basis else count
    if basis is not None:
        add_update(basis, variable, count, own_entry, pivot, change)
    else:
        _forget_entries(sweep, variable)
        sweep.pivots[count] = -1 / pivot
    updates[newest, variable], fit[variable] = own_entry, 0.0
    for j in range(len(fit)):
        fit[j] -= change * updates[newest, j]
    sweep.active[variable] = not leaving
    sweep.size += -1 if leaving else 1
    sweep.count = count + 1


@step
def _forget_entries(sweep: Sweep, variable: int) -> None:
    updates, ahead, ahead_variables = sweep.updates, sweep.ahead, sweep.ahead_variables
    for i in range(sweep.count):
        updates[i, variable] = 0.0
    for slot in range(len(ahead_variables)):
        if ahead_variables[slot] >= 0:
            ahead[slot, variable] = 0.0
    sweep.unswept_scale[variable] = 0.0


@step
def _next_update(sweep: Sweep, basis: Basis | None, variable: int, waits: Vector) -> float:
    """Write a variable's column of the swept matrix as the next update, and return its diagonal entry."""
    if basis is not None:
        newest = sweep.updates[0]
        _lay_out_held_rows(sweep, next_vector(basis, variable, sweep.count, newest), newest)
        return newest[variable]
    if sweep.count == len(sweep.updates):
        sweep.updates = with_more_rows(sweep.updates, sweep.count)
    update = sweep.updates[sweep.count : sweep.count + 1]
    slot = _slot_of(sweep.ahead_variables, variable)
    if slot < 0 and (sweep.count + len(sweep.rows)) * update.shape[1] >= _LOOK_AHEAD_FROM:
        slot = _look_ahead(sweep, variable, waits)
    variables = sweep.ahead_variables[max(slot, 0) : max(slot, 0) + 1]
    if slot < 0:
        variables[0] = variable
        _gram_columns(sweep, variables, update)
    else:
        copy_into(update[0], sweep.ahead[slot])
    _subtract_updates(sweep, variables, update, 0 if slot < 0 else sweep.ahead_counts[slot])
    variables[0] = -1
    return update[0, variable]


@step
def _slot_of(slots: Indices, variable: int) -> int:
    found = -1
    for slot in range(len(slots)):
        found = max(found, slot if slots[slot] == variable else -1)
    return found


@inlined
def _look_ahead(sweep: Sweep, variable: int, waits: Vector) -> int:
    """Compute a variable's column, and in the same pass those of the variables likely to follow it."""
    first, batch, slots = sweep.ahead_slot, sweep.batch, sweep.ahead_variables
    sweep.ahead_slot = (first + batch) % len(slots)
    variables = slots[first : first + batch]
    variables[:] = variable
    cutoff = 1.0
    for j in range(len(sweep.active)):
        if waits[j] < cutoff and _slot_of(slots, j) < 0:
            place = batch - 1
            while place > 1 and (variables[place - 1] == variable or waits[variables[place - 1]] > waits[j]):
                variables[place] = variables[place - 1]
                place -= 1
            variables[place] = j
            if variables[-1] != variable:
                cutoff = waits[variables[-1]]
    columns = sweep.ahead[first : first + batch]
    _gram_columns(sweep, variables, columns)
    _subtract_updates(sweep, variables, columns, 0)
    for b in range(batch):
        sweep.ahead_counts[first + b] = sweep.count
        if b and variables[b] == variable:
            variables[b] = -1
    return first


@step
def _gram_columns(sweep: Sweep, variables: Indices, out: Matrix) -> None:
    """The part of the variables' columns that no update describes: covariances, then held-out values."""
    X, gram, mean, scale = sweep.X, sweep.gram, sweep.mean, sweep.unswept_scale
    rows, row_weights, multipliers = sweep.rows, sweep.row_weights, sweep.multipliers
    p, needed = len(mean), False
    for b in range(len(variables)):
        variable = variables[b]
        for j in range(out.shape[1]):
            out[b, j] = 0.0
        if scale[variable] != 0:
            needed = True
            if len(gram):
                copy_into(out[b], gram[variable])
    if not needed:
        return
    is_large = len(out) > BATCH
    if is_large:
        _add_block(sweep, variables, out)
    else:
        for b in range(len(variables)):
            variable = variables[b]
            for i in range(len(rows)):
                multipliers[b, i] = row_weights[i] * X[rows[i], variable]
        add_rows(out, X, rows, multipliers)
    share, held_rows, held_roots = 1 / sweep.total_weight, sweep.held_rows, sweep.held_roots
    for b in range(len(variables)):
        variable = variables[b]
        own_mean, own_scale = mean[variable], scale[variable]
        for j in range(p):
            out[b, j] = (out[b, j] * share - own_mean * mean[j]) * own_scale * scale[j]
        for i in range(len(held_rows)):
            value = out[b, p + i] if is_large else X[held_rows[i], variable]
            out[b, p + i] = held_roots[i] * (value - own_mean) * own_scale


@step
def _add_block(sweep: Sweep, variables: Indices, out: Matrix) -> None:
    """Add the held-out rows' products, and lay out their values. Each row is read once for all the variables."""
    block, weights, multipliers, p = sweep.block, sweep.row_weights, sweep.multipliers, len(sweep.mean)
    for i in range(len(block)):
        for b in range(len(variables)):
            out[b, p + i] = block[i, variables[b]]
    for b in range(len(variables)):
        for i in range(len(block)):
            multipliers[b, i] = weights[i] * out[b, p + i]
    _add_product(out, multipliers, block)


@step
def _subtract_updates(sweep: Sweep, variables: Indices, out: Matrix, first: int) -> None:
    updates, pivots, multipliers, numbers = sweep.updates, sweep.pivots, sweep.multipliers, sweep.update_numbers
    for b in range(len(variables)):
        variable = variables[b]
        for i in range(first, sweep.count):
            multipliers[b, i - first] = updates[i, variable] * pivots[i]
    if len(out) > BATCH:
        _add_product(out, multipliers, updates[first : sweep.count])
    else:
        add_rows(out, updates, numbers[first : sweep.count], multipliers)


@step
def _add_product(out: Matrix, multipliers: Matrix, matrix: Matrix) -> None:
    used = np.empty((len(out), len(matrix)))
    for b in range(len(out)):
        copy_into(used[b], multipliers[b, : len(matrix)])
    product = np.dot(used, matrix)
    for b in range(len(out)):
        for j in range(product.shape[1]):
            out[b, j] += product[b, j]
