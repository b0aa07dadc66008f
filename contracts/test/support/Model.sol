// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Verdict} from "../../src/Types.sol";
import {Ops} from "../../src/lib/Ops.sol";
import {Encode} from "./Encode.sol";

/// A slow and plain reading of programs, to compare the evaluator with. It reads every byte through
/// a checked index and reverts if a node leaves its span, and it knows nothing of the order of sets.
library Model {
    struct Reader {
        bytes data;
        uint256 place;
    }

    struct World {
        bytes32 org;
        bytes32 person;
        bytes32 resource;
        bytes4 action;
        uint256 time;
        bool[256] present;
        bytes32[][256] values;
        bool failed;
    }

    function judge(
        bytes memory program,
        bytes memory person,
        bytes memory resource,
        bytes4 action,
        uint256 time
    ) internal pure returns (Verdict verdict) {
        World memory world = _world(person, resource);
        (world.action, world.time) = (action, time);
        verdict = Verdict.NoRulePermits;
        for (Reader memory rules = Reader(program, 1); _more(rules);) {
            uint256 effect = _byte(rules);
            bool applies = _applies(rules, action);
            Reader memory condition = _span(rules);
            if (!applies) continue;
            bool holds = _isTrue(_whole(world, condition));
            if (world.failed) return Verdict.EvaluationFailed;
            if (holds && effect == Ops.FORBID) return Verdict.RuleForbids;
            if (holds) verdict = Verdict.Allowed;
        }
    }

    function _applies(Reader memory rule, bytes4 action) private pure returns (bool applies) {
        uint256 count = _byte(rule);
        applies = count == 0;
        for (; count != 0; --count) {
            if (bytes4(_take(rule, 4)) == action) applies = true;
        }
    }

    function _world(bytes memory person, bytes memory resource)
        private
        pure
        returns (World memory world)
    {
        Reader memory record = Reader(person, 0);
        world.org = _atom(record);
        world.person = bytes32(Encode.digest(abi.encode(world.org, _atom(record))));
        _learn(world, record);
        record = Reader(resource, 0);
        if (_more(record)) world.resource = _atom(record);
        _learn(world, record);
    }

    function _learn(World memory world, Reader memory entries) private pure {
        while (_more(entries)) {
            uint256 attribute = _byte(entries);
            world.present[attribute] = true;
            world.values[attribute] = _atoms(_span(entries));
        }
    }

    function _whole(World memory world, Reader memory span)
        private
        pure
        returns (bytes32[] memory value)
    {
        value = _node(world, span);
        require(!_more(span), "a span holds one node");
    }

    /// Every value is a list: a set's members, or one word.
    function _node(World memory world, Reader memory code) private pure returns (bytes32[] memory) {
        uint256 op = _byte(code);
        if (op == Ops.HAS) return _boolean(world.present[_byte(code)]);
        if (op == Ops.VALUE || op == Ops.MEMBERS) {
            uint256 attribute = _byte(code);
            if (world.present[attribute]) return world.values[attribute];
            world.failed = true;
            return _single(0);
        }
        if (op == Ops.CONSTANT || op == Ops.CONSTANT_SET) {
            _byte(code);
            return op == Ops.CONSTANT ? _single(_atom(code)) : _atoms(_span(code));
        }
        if (op == Ops.PRINCIPAL) return _single(world.person);
        if (op == Ops.ORG) return _single(world.org);
        if (op == Ops.NOW) return _number(int256(world.time) * 1000);
        // Nobody in the model's world is endorsed.
        if (op == Ops.ENDORSEMENTS) return _number(0);
        if (op == Ops.RESOURCE) return _single(world.resource);
        if (op == Ops.ACTION) return _single(bytes32(bytes.concat(hex"04", world.action)));
        if (op == Ops.ALL || op == Ops.ANY) {
            return _boolean(_chain(world, _span(code), op == Ops.ALL));
        }
        if (op == Ops.SET) return _set(world, code);

        bytes32[] memory left = _node(world, code);
        if (op == Ops.IF) return _branch(world, code, _isTrue(left));
        if (op == Ops.NOT) return _boolean(!_isTrue(left));
        if (op == Ops.IS_EMPTY) return _boolean(left.length == 0);
        if (op == Ops.TIME_OF_DAY) {
            return _number((_int(left) % 86_400_000 + 86_400_000) % 86_400_000);
        }
        return _binary(world, op, left, _node(world, code));
    }

    function _binary(World memory world, uint256 op, bytes32[] memory left, bytes32[] memory right)
        private
        pure
        returns (bytes32[] memory)
    {
        if (op == Ops.EQUAL) return _boolean(left[0] == right[0]);
        if (op == Ops.LESS) return _boolean(_int(left) < _int(right));
        if (op == Ops.LESS_OR_EQUAL) return _boolean(_int(left) <= _int(right));
        if (op == Ops.CONTAINS || op == Ops.CONTAINS_ANY) {
            return _boolean(_found(right, left) != 0);
        }
        bool covers = _found(right, left) == right.length;
        if (op == Ops.CONTAINS_ALL) return _boolean(covers);
        if (op == Ops.SAME_SET) return _boolean(covers && _found(left, right) == left.length);

        require(op == Ops.OFFSET, "unknown operation");
        int256 sum = _int(left) + _int(right);
        if (sum < type(int64).min || sum > type(int64).max) world.failed = true;
        return _number(sum);
    }

    function _chain(World memory world, Reader memory operands, bool all)
        private
        pure
        returns (bool)
    {
        while (_more(operands)) {
            if (_isTrue(_node(world, operands)) != all) return !all;
        }
        return all;
    }

    function _branch(World memory world, Reader memory code, bool holds)
        private
        pure
        returns (bytes32[] memory)
    {
        Reader memory then = _span(code);
        Reader memory otherwise = _span(code);
        return _whole(world, holds ? then : otherwise);
    }

    function _set(World memory world, Reader memory code)
        private
        pure
        returns (bytes32[] memory members)
    {
        members = new bytes32[](_byte(code));
        for (uint256 i; i < members.length; ++i) {
            members[i] = _node(world, code)[0];
        }
    }

    /// How many of `wanted` are among `members`.
    function _found(bytes32[] memory wanted, bytes32[] memory members)
        private
        pure
        returns (uint256 count)
    {
        for (uint256 i; i < wanted.length; ++i) {
            bool found;
            for (uint256 j; j < members.length; ++j) {
                found = found || wanted[i] == members[j];
            }
            if (found) ++count;
        }
    }

    // Values

    function _single(bytes32 word) private pure returns (bytes32[] memory value) {
        value = new bytes32[](1);
        value[0] = word;
    }

    function _boolean(bool holds) private pure returns (bytes32[] memory) {
        return _single(bytes32(Encode.boolean(holds)));
    }

    function _isTrue(bytes32[] memory value) private pure returns (bool) {
        return value[0] == bytes32(Encode.boolean(true));
    }

    function _number(int256 value) private pure returns (bytes32[] memory) {
        return _single(bytes32(Encode.number(value)));
    }

    function _int(bytes32[] memory value) private pure returns (int256) {
        return int256(uint256(uint64(bytes8(value[0] << 8)))) - 2 ** 63;
    }

    // Reading

    function _more(Reader memory reader) private pure returns (bool) {
        return reader.place < reader.data.length;
    }

    function _byte(Reader memory reader) private pure returns (uint256) {
        return uint8(reader.data[reader.place++]);
    }

    function _take(Reader memory reader, uint256 count) private pure returns (bytes memory taken) {
        taken = new bytes(count);
        for (uint256 i; i < count; ++i) {
            taken[i] = reader.data[reader.place++];
        }
    }

    function _span(Reader memory reader) private pure returns (Reader memory) {
        return Reader(_take(reader, uint16(bytes2(_take(reader, 2)))), 0);
    }

    function _atom(Reader memory reader) private pure returns (bytes32) {
        uint256 size = _byte(reader);
        if (size == 0xff) return bytes32(Encode.digest(_span(reader).data));
        require(size < 32, "an atom fits a word");
        return bytes32(abi.encodePacked(uint8(size), _take(reader, size)));
    }

    function _atoms(Reader memory reader) private pure returns (bytes32[] memory words) {
        uint256 count;
        for (; _more(reader); ++count) {
            _atom(reader);
        }
        words = new bytes32[](count);
        reader.place = 0;
        for (uint256 i; i < count; ++i) {
            words[i] = _atom(reader);
        }
    }
}
