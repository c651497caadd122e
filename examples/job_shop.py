"""Schedule a job shop: in one call, by the paper's printed rules, and with a stock DEAP algorithm."""

import random

from deap.algorithms import eaMuPlusLambda

from deap_alloc import JobShop, make_toolbox, solve

SAW, LATHE, MILL, GRINDER = range(4)
routes = {  # Each job's (machine, hours), in order.
    "Shaft": [(SAW, 1.5), (LATHE, 6), (MILL, 2), (GRINDER, 4)],
    "Gear": [(LATHE, 3), (MILL, 7.5), (GRINDER, 2), (MILL, 1)],
    "Housing": [(SAW, 3), (MILL, 5), (LATHE, 4)],
    "Flange": [(SAW, 2), (LATHE, 2.5), (GRINDER, 5)],
    "Key": [(MILL, 1), (GRINDER, 3), (SAW, 0.5)],
}
shop = JobShop(list(routes.values()), jobs=list(routes), machines=["Saw", "Lathe", "Mill", "Grinder"])

result = solve(shop, generations=10, seed=1)
print(result.status, "makespan", result.objective)
for job, route, starts in zip(shop.jobs, shop.operations, result.starts):
    print(f"{job:8}", ", ".join(f"{shop.machines[machine]} at {at:g}" for (machine, _), at in zip(route, starts)))

print("paper mode", solve(shop, paper=True, generations=20, seed=1).objective)

# A segment is a job, and its genes are its operations' priorities, so any operator on genes gives a legal schedule.
random.seed(1)
toolbox = make_toolbox(shop)
population, _ = eaMuPlusLambda(toolbox.population(n=10), toolbox, 10, 10, cxpb=0.7, mutpb=0.3, ngen=5, verbose=False)
best = max(population, key=lambda individual: individual.fitness)
print("eaMuPlusLambda", best.fitness.values[0], toolbox.decode(best))
