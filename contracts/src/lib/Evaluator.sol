// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Verdict} from "../Types.sol";
import {Atoms} from "./Atoms.sol";
import {Ops} from "./Ops.sol";
import {Records} from "./Records.sol";
import {Sets} from "./Sets.sol";

/// Decides a request by a program, with Cedar's meaning but for one thing: where Cedar skips a rule
/// that fails to evaluate, this denies. So every rule is evaluated, even after one has permitted.
///
/// It checks no bounds and no types. The program must have passed {Verifier}, and the records the
/// Directory's checks.
library Evaluator {
    struct Request {
        uint256 org;
        uint256 personId;
        uint256 personEntries;
        uint256 personEnd;
        uint256 resourceId;
        uint256 resourceEntries;
        uint256 resourceEnd;
        bytes4 action;
        uint256 time;
        // Set by a missing attribute or an overflow. Evaluation runs on with a harmless value.
        bool failed;
    }

    function setPerson(Request memory request, bytes memory record) internal pure {
        (request.org, request.personId, request.personEntries, request.personEnd) =
            Records.openPerson(record);
    }

    function setResource(Request memory request, bytes memory record) internal pure {
        (request.resourceId, request.resourceEntries, request.resourceEnd) =
            Records.openResource(record);
    }

    /// Decides by the program that lies between `cursor` and `end`.
    function decide(Request memory request, uint256 cursor, uint256 end)
        internal
        pure
        returns (Verdict verdict)
    {
        unchecked {
            request.failed = false;
            verdict = Verdict.NoRulePermits;
            bytes4 action = request.action;
            for (++cursor; cursor < end;) {
                uint256 rule = cursor;
                uint256 condition;
                uint256 actions = Atoms.byteAt(rule + 1);
                (condition, cursor) = Atoms.spanAt(rule + 2 + 4 * actions);
                if (actions != 0 && !lists(rule + 1, action)) continue;

                (uint256 holds,) = _evaluate(request, condition);
                if (request.failed) return Verdict.EvaluationFailed;
                if (holds != Atoms.TRUE) continue;
                if (Atoms.byteAt(rule) != Ops.PERMIT) return Verdict.RuleForbids;
                verdict = Verdict.Allowed;
            }
        }
    }

    /// Whether `action` is in the list at `cursor`: a count, then four bytes for each action.
    function lists(uint256 cursor, bytes4 action) internal pure returns (bool found) {
        assembly ("memory-safe") {
            let end := add(cursor, shl(2, byte(0, mload(cursor))))
            for { cursor := add(cursor, 1) } lt(cursor, end) { cursor := add(cursor, 4) } {
                if iszero(shr(224, xor(mload(cursor), action))) {
                    found := 1
                    break
                }
            }
        }
    }

    /// The value of the node at `cursor`, as an atom's word or a set, and where the node ends.
    function _evaluate(Request memory request, uint256 cursor)
        private
        pure
        returns (uint256 value, uint256 next)
    {
        unchecked {
            uint256 op = Atoms.byteAt(cursor++);
            if (op < Ops.CONSTANT) {
                return (_attribute(request, op, Atoms.byteAt(cursor)), cursor + 1);
            }
            if (op < Ops.ALL) return _leaf(request, op, cursor);
            if (op <= Ops.ANY) {
                uint256 neutral = op == Ops.ALL ? Atoms.TRUE : Atoms.FALSE;
                (cursor, next) = Atoms.spanAt(cursor);
                for (value = neutral; value == neutral && cursor < next;) {
                    (value, cursor) = _evaluate(request, cursor);
                }
                return (value, next);
            }
            if (op == Ops.SET) return _set(request, cursor);

            (value, next) = _evaluate(request, cursor);
            if (op >= Ops.EQUAL) {
                uint256 right;
                (right, next) = _evaluate(request, next);
                return (_binary(request, op, value, right), next);
            }
            if (op != Ops.IF) return (_unary(op, value), next);

            uint256 otherwise;
            (cursor, next) = Atoms.spanAt(next);
            (otherwise, next) = Atoms.spanAt(next);
            (value,) = _evaluate(request, value == Atoms.TRUE ? cursor : otherwise);
        }
    }

    function _attribute(Request memory request, uint256 op, uint256 attribute)
        private
        pure
        returns (uint256 value)
    {
        (uint256 start, uint256 end) = attribute < Records.FIRST_RESOURCE_ATTRIBUTE
            ? Records.find(request.personEntries, request.personEnd, attribute)
            : Records.find(request.resourceEntries, request.resourceEnd, attribute);
        if (op == Ops.HAS) return _boolean(start != 0);
        if (start == 0) request.failed = true;
        else if (op == Ops.MEMBERS) return Sets.pack(start, end);
        else (value,) = Atoms.read(start);
    }

    function _leaf(Request memory request, uint256 op, uint256 cursor)
        private
        pure
        returns (uint256 value, uint256 next)
    {
        unchecked {
            if (op == Ops.CONSTANT) return Atoms.read(cursor + 1);
            if (op == Ops.CONSTANT_SET) {
                (cursor, next) = Atoms.spanAt(cursor + 1);
                return (Sets.pack(cursor, next), next);
            }
            if (op == Ops.NOW) value = Atoms.fromNumber(int256(request.time * 1000));
            else if (op == Ops.ORG) value = request.org;
            else if (op == Ops.ACTION) value = Atoms.fromAction(request.action);
            else if (op == Ops.RESOURCE) value = request.resourceId;
            else value = Atoms.fromPerson(request.org, request.personId);
            return (value, cursor);
        }
    }

    function _set(Request memory request, uint256 cursor) private pure returns (uint256, uint256) {
        uint256[] memory members = new uint256[](Atoms.byteAt(cursor++));
        for (uint256 i; i < members.length; ++i) {
            (members[i], cursor) = _evaluate(request, cursor);
        }
        return (Sets.build(members), cursor);
    }

    function _unary(uint256 op, uint256 value) private pure returns (uint256) {
        if (op == Ops.NOT) return _boolean(value == Atoms.FALSE);
        if (op == Ops.IS_EMPTY) return _boolean(Sets.isEmpty(value));
        int256 sinceMidnight = Atoms.toNumber(value) % Atoms.DAY_MS;
        return Atoms.fromNumber(sinceMidnight < 0 ? sinceMidnight + Atoms.DAY_MS : sinceMidnight);
    }

    function _binary(Request memory request, uint256 op, uint256 left, uint256 right)
        private
        pure
        returns (uint256)
    {
        if (op == Ops.EQUAL) return _boolean(left == right);
        if (op == Ops.CONTAINS) return _boolean(Sets.contains(left, right));
        if (op == Ops.LESS) return _boolean(left < right);
        if (op == Ops.LESS_OR_EQUAL) return _boolean(left <= right);
        if (op == Ops.CONTAINS_ANY) return _boolean(Sets.hasMember(right, left, true));
        if (op != Ops.OFFSET) {
            bool coversRight = !Sets.hasMember(right, left, false);
            if (op == Ops.CONTAINS_ALL) return _boolean(coversRight);
            return _boolean(coversRight && !Sets.hasMember(left, right, false));
        }

        int256 moved = Atoms.toNumber(left) + Atoms.toNumber(right);
        if (moved == int64(moved)) return Atoms.fromNumber(moved);
        request.failed = true;
        return left;
    }

    function _boolean(bool value) private pure returns (uint256 word) {
        uint256 no = Atoms.FALSE;
        assembly ("memory-safe") {
            word := or(no, shl(240, value))
        }
    }
}
