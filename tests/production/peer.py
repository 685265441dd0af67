"""The affine model in the rsome package, written from the paper and the cluster labels alone."""

import numpy as np
from rsome import E, dro


def support(errors, variable, labels, label):
    """Equation (3), the cluster's mean, and its mean absolute deviation."""
    means = np.array([errors[labels == other].mean(axis=0) for other in range(labels.max() + 1)])
    mean, others = means[label], np.delete(means, label, axis=0)
    faces = [2 * (other - mean) @ variable <= other @ other - mean @ mean for other in others]
    box = [variable >= errors.min(axis=0), variable <= errors.max(axis=0)]
    return box + faces, mean, np.abs(errors[labels == label] - mean).mean(axis=0)


def rsome_value(problem, first_price, second_price):
    """The best guaranteed profit at these prices."""
    paths, count = problem.ambiguity, problem.products
    first, second = paths.first.labels, paths.second_labels
    cells, members = np.unique(np.column_stack([first, second]), axis=0, return_counts=True)
    model = dro.Model(len(cells))
    e1, e2, u1, u2, z2_base = (model.rvar(count) for _ in range(5))
    # rsome's coefficients are the same in every scenario, so the markdown enters as known random variables.
    markdown, markdown_e1, markdown_e2 = (model.rvar(count) for _ in range(3))
    quantity, revenue = model.dvar(count), model.dvar(count)
    fset, r1 = model.ambiguity(), first_price - problem.salvage
    for s, (j, k) in enumerate(cells):
        early, mean1, deviation1 = support(paths.e1, e1, first, j)
        late, mean2, deviation2 = support(paths.e2[first == j], e2, second[first == j], k)
        r2 = second_price[j] - problem.salvage
        demand = problem.a2 + problem.b2 @ second_price[j] + problem.b21 @ first_price
        known = [markdown == r2, markdown_e1 == r2 * e1, markdown_e2 == r2 * e2, z2_base == r2 * demand]
        fset[s].suppset(*early, *late, *known, abs(e1 - mean1) <= u1, abs(e2 - mean2) <= u2)
        fset[s].exptset(E(e2) == mean2, E(u2) <= deviation2)
        if k == 0:
            fset.iloc[np.flatnonzero(cells[:, 0] == j).tolist()].exptset(E(e1) == mean1, E(u1) <= deviation1)
        revenue.adapt(s)
    fset.probset(model.p == members / members.sum())
    for variable in (e1, e2, u1, u2):
        revenue.adapt(variable)

    supply, z1 = quantity + problem.stock, problem.a1 + problem.b1 @ first_price
    model.maxinf(E(revenue.sum() + (problem.salvage - problem.cost) @ quantity), fset)
    model.st(revenue <= r1 * supply)
    model.st(revenue <= markdown * supply + r1 * (z1 + e1) - markdown * z1 - markdown_e1)
    model.st(revenue <= r1 * (z1 + e1) + z2_base + markdown_e2)
    model.st(quantity >= 0, quantity <= problem.capacity)
    if problem.budget is not None:
        model.st(problem.cost @ quantity <= problem.budget)
    model.solve(display=False)
    return model.get() + problem.salvage @ problem.stock
