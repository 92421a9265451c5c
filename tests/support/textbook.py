"""The smoothing methods over dictionaries, a history at a time, as a check on the array code."""

from collections import Counter, defaultdict


def count(text, order):
    counts = Counter()
    for line in text.splitlines():
        words = ["<s>", *line.split(), "</s>"]
        counts.update(tuple(words[i : i + n]) for n in range(1, order + 1) for i in range(len(words) - n + 1))
    return counts


def ratios(n, k):
    if not all(n[r] for r in range(1, k + 2)) or (cut := (k + 1) * n[k + 1] / n[1]) >= 1:
        return None
    d = {r: ((r + 1) * n[r + 1] / n[r] / r - cut) / (1 - cut) for r in range(1, k + 1)}
    return d if all(0 < value <= 1 for value in d.values()) else None


def leave_one_out(seen, lower):
    total, weight = sum(seen.values()), 0.5
    for _ in range(100 * (total > 1)):
        shares = (
            c * weight * lower(w) / ((1 - weight) * (c - 1) / (total - 1) + weight * lower(w)) for w, c in seen.items()
        )
        previous, weight = weight, max(sum(shares) / total, 1 / (total + 1))
        if abs(weight - previous) < 1e-6:
            break
    return min(weight, 1) if total > 1 else 1


def keeps(method, seen, n, size, lower):
    total = sum(seen.values())
    d = next(filter(None, (ratios(n, k) for k in (5, 4, 3, 2))), {r: (r - 0.5) / r for r in range(1, 6)})
    b = n[1] / (n[1] + 2 * n[2]) if n[1] and n[2] else 0.5
    share = n[1] / sum(r * number for r, number in n.items())
    three = [r - (r + 1) * b * n[r + 1] / n[r] for r in (1, 2, 3)] if n[1] and n[2] and n[3] else [-1]
    three = three if all(0 <= value <= r for r, value in enumerate(three, 1)) else [0.5, 1, 1.5]
    scale = 0.25 if total <= 5 else 0.5 if total <= 15 else 0.75 if total <= 25 else 1 if total <= 50 else 1.5
    least = min(seen.values())
    rules = {
        "witten-bell": lambda c: c * total / (total + len(seen)),
        "add-one": lambda c: c * total / (total + 1),
        "additive": lambda c: c * total / (total + size),
        "absolute": lambda c: c - b,
        "kneser-ney": lambda c: c - b,
        "shift-one": lambda c: c - 1,
        "linear": lambda c: c * (1 - (share if 0 < share < 1 else 0.5)),
        "linear-loo": lambda c: c * (1 - leave_one_out(seen, lower)),
        "katz": lambda c: c * d.get(c, 1),
        "katz-local": lambda c: c * (ratios(Counter(seen.values()), 5) or d).get(c, 1),
        "katz-hist": lambda c: c * min(1, scale * d[c]) if c in d else c,
        "delimited": lambda c: c * (0.7 - 0.01 * (5 - c) if c <= 5 else 0.7 if c == least else 1),
        "modified-kneser-ney": lambda c: c - three[min(c, 3) - 1],
    }
    kept = {word: rules[method](c) for word, c in seen.items()}
    return {word: rules["add-one"](c) for word, c in seen.items()} if kept == seen else kept


def model(text, order, method, scheme, cutoff=0):
    """A function from an n-gram to its probability. The cut-off applies from order 2 on."""
    raw = count(text, order)
    del raw["<s>",]
    counts = raw
    if "kneser" in method:
        neighbours = Counter(ngram[1:] for ngram in raw)
        counts = {g: c if len(g) == order or g[0] == "<s>" else neighbours[g] for g, c in raw.items()}
    words = {g[0] for g in counts if len(g) == 1} | {"<unk>"}
    histories, tables = defaultdict(dict), {}
    for ngram, c in counts.items():
        histories[ngram[:-1]][ngram[-1]] = c

    def probability(ngram):
        return tables[ngram[:-1]][ngram[-1]] if ngram[:-1] in tables else probability(ngram[1:])

    for history, seen in sorted(histories.items(), key=lambda item: len(item[0])):
        lower = {w: probability((*history[1:], w)) if history else 1 / len(words) for w in words}
        n = Counter(c for g, c in counts.items() if len(g) == len(history) + 1)
        kept = keeps(method if history or "kneser" in method else "witten-bell", seen, n, len(words), lower.get)
        kept = {w: k for w, k in kept.items() if k > 1e-12 and (not history or raw[*history, w] > cutoff)}
        total = sum(seen.values())
        reserve = 1 - sum(kept.values()) / total
        if history and scheme == "backoff" and len(kept) < len(words):
            weight = reserve / (1 - sum(lower[w] for w in kept))
            tables[history] = {w: kept[w] / total if w in kept else weight * lower[w] for w in words}
        else:
            tables[history] = {w: kept.get(w, 0) / total + reserve * lower[w] for w in words}
    return probability
