from hashlib import sha256

from foedus.model.merkle import leaf_of, path_of, root_by_path, root_of


def as_the_rfc_defines_it(contents):
    if len(contents) == 1:
        return sha256(b"\0" + contents[0]).digest()
    split = 1 << (len(contents) - 1).bit_length() - 1
    halves = map(as_the_rfc_defines_it, (contents[:split], contents[split:]))
    return sha256(b"\1" + b"".join(halves)).digest()


def test_each_leaf_of_each_size_has_a_path_that_proves_it_alone():
    for size in range(1, 20):
        contents = [bytes([n]) for n in range(size)]
        leaves = [*map(leaf_of, contents)]
        root = root_of(leaves)
        assert root == as_the_rfc_defines_it(contents)
        for at, leaf in enumerate(leaves):
            path = path_of(leaves, at)
            fits = [p for p in range(-1, size + 1) if root_by_path(leaf, p, size, path) == root]
            assert fits == [at]
            assert root_by_path(leaf_of(b"other"), at, size, path) != root
            assert root_by_path(leaf, at, size, [*path, leaf]) is None
