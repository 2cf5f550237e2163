"""A study of delay and loss on all cores. For a cluster, Dask's `Client().get_executor()` takes the pool's place."""

import itertools
import statistics
from concurrent.futures import ProcessPoolExecutor

import mc_swarm

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        jobs = {
            (delay, loss): [pool.submit(mc_swarm.simulate, "lab", seed=seed, delay=delay, loss=loss) for seed in (1, 2)]
            for delay, loss in itertools.product((0, 0.1), (0, 0.3))
        }
        for (delay, loss), flights in jobs.items():
            seconds = statistics.mean(flight.result().summary["flight_time_s"] for flight in flights)
            print(f"{delay * 1000:3.0f} ms of delay, {loss:3.0%} loss: arrived in {seconds:.1f} s")
