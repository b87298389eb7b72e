"""The compiled inner loops. Their drivers explain them; only large instances import this module."""

from numba import njit

from locant.data.ragged import Array

Lists = tuple[Array, Array]
"""Pointers, and unsigned items, which spare each access a test for a negative index."""
State = tuple[Array, Array, Array, Array, Array]
"""For each client its weight, its number of open sites and the XOR of their numbers; for each site its score and
whether it is open. A closed site scores the weight that it would cover, an open one the weight that it alone covers."""


@njit(cache=True, nogil=True, fastmath=True)
def totals(lists: Lists, values: Array, out: Array) -> None:
    ptr, item = lists
    for row in range(len(out)):
        total = 0.0
        for member in item[ptr[row] : ptr[row + 1]]:
            total += values[member]
        out[row] = total


@njit(cache=True, nogil=True)
def flip(site: int, sites_of: Lists, clients_of: Lists, state: State) -> int:
    """Returns the work done."""
    (ptr, sites), (site_ptr, clients) = sites_of, clients_of
    weight, coverage, sole, score, opened = state
    sign = -1 if opened[site] else 1
    opened[site] = sign > 0
    own_score, work = score[site], site_ptr[site + 1] - site_ptr[site]
    for client in clients[site_ptr[site] : site_ptr[site + 1]]:
        others = coverage[client] - (sign < 0)
        change = sign * weight[client]
        if others == 0:
            for other in sites[ptr[client] : ptr[client + 1]]:
                score[other] -= change
            work += ptr[client + 1] - ptr[client]
        elif others == 1:
            score[sole[client] ^ (site if sign < 0 else 0)] -= change
        coverage[client] += sign
        sole[client] ^= site
    score[site] = own_score
    return work


@njit(cache=True, nogil=True)
def anneal(
    sites_of: Lists,
    clients_of: Lists,
    state: State,
    opening: Array,
    counts: tuple[int, int],
    side_rows: tuple[Array, Array, Array, Array, Array],
    mandatory: Array,
    noise: Array,
    draws: Array,
    temperature: float,
    to_beat: float,
    best: Array,
) -> tuple[float, int]:
    """One step for each draw. Returns the value of `best` and the work done."""
    (ptr, sites), (site_ptr, clients) = sites_of, clients_of
    weight, coverage, _, score, opened = state
    limit_ptr, limit, coef, excess, fine = side_rows
    site_count, work = len(opening), len(weight)
    worth, slots = score.copy(), site_ptr.copy()
    count, value, missed = 0, 0.0, 0
    for site in range(site_count):
        if opened[site]:
            slots[count] = site
            count += 1
            value += opening[site]
    for client in range(len(weight)):
        if coverage[client] == 0:
            value += weight[client]
            missed += mandatory[client]
    for draw in draws:
        slot = (draw >> 20) % (count + (1 + count // 4 if count < counts[1] else 0))
        leaving = slots[slot] if slot < count else -1
        for site in range(site_count):
            worth[site] = score[site] - opening[site]
        work += site_count + 50
        if leaving >= 0:
            for client in clients[site_ptr[leaving] : site_ptr[leaving + 1]]:
                if coverage[client] == 1:
                    freed = weight[client]
                    for other in sites[ptr[client] : ptr[client + 1]]:
                        worth[other] += freed
                    work += ptr[client + 1] - ptr[client]
            work += site_ptr[leaving + 1] - site_ptr[leaving]
            worth[leaving] = score[leaving] - opening[leaving]
            for at in range(limit_ptr[leaving], limit_ptr[leaving + 1]):
                excess[limit[at]] -= coef[at]
        if len(excess):
            for site in range(site_count):
                for at in range(limit_ptr[site], limit_ptr[site + 1]):
                    over = excess[limit[at]]
                    worth[site] -= fine[limit[at]] * (max(over + coef[at], 0.0) - max(over, 0.0))
            work += 4 * len(coef)
        luck = noise[(draw & 0xFFFFF) % (len(noise) - site_count) :]
        entering = -1
        top = temperature * luck[site_count] if count - (leaving >= 0) >= counts[0] else -1e300
        for site in range(site_count):
            bid = worth[site] + temperature * luck[site]
            if bid > top and (site == leaving or not opened[site]):
                entering, top = site, bid
        if entering >= 0:
            for at in range(limit_ptr[entering], limit_ptr[entering + 1]):
                excess[limit[at]] += coef[at]
        if entering == leaving:
            continue
        if leaving >= 0:
            count -= 1
            slots[slot] = slots[count]
        if entering >= 0:
            slots[count] = entering
            count += 1
        for site, sign in ((leaving, -1), (entering, 1)):
            if site >= 0:
                value += sign * (opening[site] - score[site])
                work += flip(site, sites_of, clients_of, state)
                for client in clients[site_ptr[site] : site_ptr[site + 1]]:
                    if mandatory[client] and coverage[client] == (sign > 0):
                        missed -= sign
        if value < to_beat and missed == 0 and count >= counts[0]:
            within_limits = True
            for over in excess:
                within_limits &= over <= 0
            if within_limits:
                to_beat = value
                for site in range(site_count):
                    best[site] = opened[site]
    return to_beat, work


@njit(cache=True, nogil=True)
def reweigh(
    sites_of: Lists,
    clients_of: Lists,
    state: State,
    price: Array,
    budget: float,
    most: int,
    by_pairs: bool,
    moved: Array,
    clock: int,
    draws: Array,
) -> tuple[bool, int]:
    """At most one step for each draw. Returns whether all clients are covered within the limits, and the work done."""
    (ptr, sites), (site_ptr, clients) = sites_of, clients_of
    weight, coverage, sole, score, opened = state
    slots, bare, listed, relief = site_ptr.copy(), ptr.copy(), coverage.copy(), score.copy()
    count, bare_count, spent, work = 0, 0, 0.0, len(weight) + len(price)
    for site in range(len(price)):
        relief[site] = 0.0
        if opened[site]:
            slots[count] = site
            count += 1
            spent += price[site]
    for client in range(len(weight)):
        listed[client] = coverage[client] == 0
        bare[bare_count] = client
        bare_count += listed[client]
    for draw in draws:
        clock += 1
        while count > most or (count and spent > budget):
            slot, least = 0, 1e300
            for other in range(count):
                site = slots[other]
                loss = score[site] / price[site] + (1e200 if moved[site] >= clock - 1 else 0.0)
                if loss < least or (loss == least and moved[site] < moved[slots[slot]]):
                    slot, least = other, loss
            site = slots[slot]
            count -= 1
            slots[slot], moved[site] = slots[count], clock
            spent -= price[site]
            work += flip(site, sites_of, clients_of, state) + 4 * count
            for client in clients[site_ptr[site] : site_ptr[site + 1]]:
                if coverage[client] == 0 and not listed[client]:
                    listed[client], bare[bare_count] = 1, client
                    bare_count += 1
        for at in range(bare_count - 1, -1, -1):
            waiting = bare[at]
            if coverage[waiting]:
                bare_count -= 1
                listed[waiting], bare[at] = 0, bare[bare_count]
            else:
                weight[waiting] += 1.0
                for other in sites[ptr[waiting] : ptr[waiting + 1]]:
                    score[other] += 1.0
                work += ptr[waiting + 1] - ptr[waiting]
        if bare_count == 0:
            return True, work
        least = 1e300
        if by_pairs:
            for site in slots[:count]:
                if moved[site] < clock - 1:
                    least = min(least, score[site])
        chosen = bare[(draw >> 8) % bare_count]
        entering, top = -1, -1e300
        for at in range(ptr[chosen], ptr[chosen + 1]):
            site = int(sites[at])
            bid = score[site] / price[site]
            if by_pairs and least < 1e300:
                loss, own = least, clients[site_ptr[site] : site_ptr[site + 1]]
                for client in own:
                    if coverage[client] == 1:
                        relief[sole[client]] += weight[client]
                for client in own:
                    if coverage[client] == 1 and relief[sole[client]] > 0:
                        rival = sole[client]
                        if moved[rival] < clock - 1:
                            loss = min(loss, score[rival] - relief[rival])
                        relief[rival] = 0.0
                bid = score[site] - loss
                work += 4 * len(own)
            if moved[site] >= clock - (draw & 1):
                bid = -1e200
            if bid > top or (bid == top and moved[site] < moved[entering]):
                entering, top = site, bid
        work += flip(entering, sites_of, clients_of, state) + count + 100
        slots[count], moved[entering] = entering, clock
        count += 1
        spent += price[entering]
    return False, work
