// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICharter} from "../Peers.sol";
import {Verdict} from "../Types.sol";
import {Atoms} from "./Atoms.sol";
import {Ops} from "./Ops.sol";
import {Records} from "./Records.sol";
import {Sets} from "./Sets.sol";

// slither-disable-start unused-return (only part of each tuple is needed)

/// Decides a request by a program, with Cedar's meaning but for one thing: where Cedar skips a rule
/// that fails to evaluate, this denies. So every rule is evaluated, even after one has permitted.
///
/// A person's text may imply others (see {Effective}). Where such an attribute is itself a side of
/// `==`, or what `contains` looks for, the test holds if it does for the text or any that it implies.
///
/// It checks no bounds and no types. The program must have passed {Verifier}, and the records the
/// Directory's checks.
library Evaluator {
    // The people's half of the table of places, or the resources'
    uint256 private constant HALF = 4 * 128;

    // Assembly cannot name the constants of Ops. The second is EQUAL, VALUE, any attribute,
    // CONSTANT, any type, and a length below 32.
    uint256 private constant HAS = 1;
    uint256 private constant SHORT_EQUALITY = 0x20_02_00_08_00_00;
    uint256 private constant SHORT_EQUALITY_MASK = 0xff_ff_00_ff_00_e0;

    /// Assembly finds the first member by its position.
    struct Request {
        // The address of a table with four bytes for each attribute: where its value starts, or 0.
        uint256 places;
        // Set by a missing attribute or an overflow. Evaluation runs on with a harmless value.
        bool failed;
        uint256 org;
        uint256 personId;
        uint256 resourceId;
        bytes4 action;
        uint256 time;
        // The person's {memberOf}. Their endorsements are fetched only if a program asks for them.
        uint256 member;
        ICharter charter;
        // The count as an atom, once it has been fetched.
        uint256 endorsements;
        // The organization whose policy this is. Statements about sealed values are made to one.
        uint16 provider;
        // Set along with `failed` when such a statement is missing.
        bool unstated;
    }

    /// Set its person, and its resource unless the program reads none, before deciding.
    function newRequest(ICharter charter, uint256 time)
        internal
        pure
        returns (Request memory request)
    {
        (request.charter, request.time) = (charter, time);
        assembly ("memory-safe") {
            let places := mload(0x40)
            mstore(request, places)
            mstore(0x40, add(places, add(shl(1, HALF), 32)))
        }
    }

    function setPerson(Request memory request, bytes memory record, uint256 member) internal pure {
        (uint256 org, uint256 id, uint256 entries, uint256 end) = Records.openPerson(record);
        (request.org, request.personId) = (org, id);
        (request.member, request.endorsements) = (member, 0);
        _index(request.places, 0, entries, end);
    }

    function setResource(Request memory request, bytes memory record) internal pure {
        (uint256 id, uint256 entries, uint256 end) = Records.openResource(record);
        request.resourceId = id;
        _index(request.places, HALF, entries, end);
    }

    /// Decides by the program that lies between `cursor` and `end`.
    function decide(Request memory request, uint256 cursor, uint256 end)
        internal
        view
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

                bool holds = _chain(request, condition, cursor, Ops.ALL);
                if (request.failed) return _failure(request);
                if (!holds) continue;
                if (Atoms.byteAt(rule) != Ops.PERMIT) return Verdict.RuleForbids;
                verdict = Verdict.Allowed;
            }
        }
    }

    /// Evaluates the condition of each `wanted` rule by itself. Bit 0 stands for the first rule.
    function assess(Request memory request, uint256 cursor, uint256 end, uint256 wanted)
        internal
        view
        returns (uint256 holding, uint256 failing)
    {
        unchecked {
            ++cursor;
            for (uint256 bit = 1; cursor < end; bit <<= 1) {
                uint256 condition;
                (condition, cursor) = Atoms.spanAt(cursor + 2 + 4 * Atoms.byteAt(cursor + 1));
                if (wanted & bit == 0) continue;
                request.failed = false;
                bool holds = _chain(request, condition, cursor, Ops.ALL);
                if (request.failed) failing |= bit;
                else if (holds) holding |= bit;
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

    function _failure(Request memory request) private pure returns (Verdict verdict) {
        verdict = request.unstated ? Verdict.StatementMissing : Verdict.EvaluationFailed;
        request.unstated = false;
    }

    /// Clears the half of the table at `half`, then notes where each entry's value starts.
    function _index(uint256 places, uint256 half, uint256 cursor, uint256 end) private pure {
        assembly ("memory-safe") {
            calldatacopy(add(places, half), calldatasize(), HALF)
            for {} lt(cursor, end) {} {
                let head := mload(cursor)
                let place := add(places, shl(2, byte(0, head)))
                cursor := add(cursor, 3)
                mstore(place, or(mload(place), shl(224, cursor)))
                cursor := add(cursor, and(shr(232, head), 0xffff))
            }
        }
    }

    /// Whether `Ops.ALL` or `Ops.ANY` of the nodes in a span hold. It stops once that is settled.
    // slither-disable-next-line cyclomatic-complexity (calls would cost more gas)
    function _chain(Request memory request, uint256 cursor, uint256 end, uint256 kind)
        private
        view
        returns (bool holds)
    {
        bool neutral = kind == Ops.ALL;
        while (true) {
            // Most of a policy is `&&`, `has` and equality of an attribute with a short constant.
            // This loop decides those without a call, which would cost more than they do.
            assembly ("memory-safe") {
                for { holds := neutral } lt(cursor, end) {} {
                    let head := mload(cursor)
                    // The operands of a chain of the same kind simply continue this one.
                    if eq(byte(0, head), kind) {
                        cursor := add(cursor, 3)
                        if eq(cursor, end) { break }
                        head := mload(cursor)
                    }
                    if eq(byte(0, head), HAS) {
                        holds := gt(shr(224, mload(add(mload(request), shl(2, byte(1, head))))), 0)
                        cursor := add(cursor, 2)
                        if or(xor(holds, neutral), eq(cursor, end)) { break }
                        head := mload(cursor)
                    }
                    if xor(and(shr(208, head), SHORT_EQUALITY_MASK), SHORT_EQUALITY) {
                        if or(eq(byte(0, head), kind), eq(byte(0, head), HAS)) { continue }
                        break
                    }
                    let start := shr(224, mload(add(mload(request), shl(2, byte(2, head)))))
                    if iszero(start) { break }
                    // A value has one spelling, so comparing the constant's bytes is enough.
                    let difference := xor(mload(start), mload(add(cursor, 5)))
                    difference := shr(sub(248, shl(3, byte(5, head))), difference)
                    if difference {
                        // An entry that holds more than a short atom may imply the constant.
                        let size := shr(240, mload(sub(start, 2)))
                        if xor(size, add(byte(0, mload(start)), 1)) { break }
                    }
                    holds := iszero(difference)
                    cursor := add(cursor, add(byte(5, head), 6))
                    if xor(holds, neutral) { break }
                }
            }
            if (holds != neutral || cursor >= end) break;
            (holds, cursor) = _test(request, cursor);
            if (holds != neutral) break;
        }
    }

    /// Whether the boolean node at `cursor` holds, and where it ends.
    function _test(Request memory request, uint256 cursor)
        private
        view
        returns (bool holds, uint256 next)
    {
        unchecked {
            uint256 op = Atoms.byteAt(cursor);
            uint256 left;
            if (op >= Ops.IS_EMPTY) {
                (left, next) = _evaluate(request, cursor + 1);
                if (op == Ops.IS_EMPTY) return (Sets.isEmpty(left), next);
                (uint256 right, uint256 end) = _evaluate(request, next);
                holds = op == Ops.EQUAL ? left == right : _compare(op, left, right);
                if (holds || op > Ops.CONTAINS) return (holds, end);
                uint256 wide = _implied(request, next);
                if (op == Ops.CONTAINS) {
                    return (wide != 0 && Sets.hasMember(wide, left, true), end);
                }
                return (_overlap(left, _implied(request, cursor + 1), right, wide), end);
            }
            if (op == Ops.NOT) {
                // `!=` with a short constant can take the quick way through {_chain}.
                assembly ("memory-safe") {
                    cursor := add(cursor, 1)
                    let head := mload(cursor)
                    if eq(and(shr(208, head), SHORT_EQUALITY_MASK), SHORT_EQUALITY) {
                        next := add(cursor, add(byte(5, head), 6))
                    }
                }
                if (next != 0) return (!_chain(request, cursor, next, Ops.ALL), next);
                (holds, next) = _test(request, cursor);
                return (!holds, next);
            }
            if (op == Ops.ALL || op == Ops.ANY) {
                (cursor, next) = Atoms.spanAt(cursor + 1);
                return (_chain(request, cursor, next, op), next);
            }
            if (op == Ops.HAS) return (_chain(request, cursor, cursor + 2, Ops.ALL), cursor + 2);
            if (op == Ops.SEALED) return _stated(request, cursor);
            (left, next) = _evaluate(request, cursor);
            holds = left == Atoms.TRUE;
        }
    }

    /// What the person's organization has stated of the test at `node`, and where the node ends.
    function _stated(Request memory request, uint256 node)
        private
        view
        returns (bool holds, uint256 next)
    {
        (, next) = Atoms.spanAt(node + 2);
        uint256 start;
        bytes30 seal;
        bytes32 condition;
        assembly ("memory-safe") {
            start := shr(224, mload(add(mload(request), shl(2, byte(1, mload(node))))))
            seal := shl(16, shr(16, mload(add(start, 1))))
            condition := keccak256(node, sub(next, node))
        }
        // The first failure names the cause, as it does where evaluation stops there.
        if (start == 0 || request.failed) {
            request.failed = true;
            return (false, next);
        }
        uint112 person = uint112(request.member >> 160 << 96)
            | uint96(Atoms.fromPerson(request.org, request.personId));
        bool stated;
        (stated, holds) = request.charter.seals()
            .resultOf(person, seal, request.provider, condition, request.time);
        if (!stated) (request.failed, request.unstated) = (true, true);
    }

    /// If the node is an attribute whose text implies others, the set of them all; otherwise 0.
    function _implied(Request memory request, uint256 node) private pure returns (uint256) {
        if (Atoms.byteAt(node) != Ops.VALUE) return 0;
        uint256 start;
        assembly ("memory-safe") {
            start := shr(224, mload(add(mload(request), shl(2, byte(1, mload(node))))))
        }
        if (start == 0) return 0;
        (, uint256 end) = Atoms.spanAt(start - 2);
        (, start) = Atoms.read(start);
        return start == end ? 0 : Sets.pack(start, end);
    }

    /// Whether two unequal values meet in what they imply.
    function _overlap(uint256 left, uint256 leftWide, uint256 right, uint256 rightWide)
        private
        pure
        returns (bool)
    {
        if (leftWide == 0) return rightWide != 0 && Sets.contains(rightWide, left);
        if (rightWide == 0) return Sets.contains(leftWide, right);
        return Sets.hasMember(leftWide, rightWide, true);
    }

    function _compare(uint256 op, uint256 left, uint256 right) private pure returns (bool) {
        if (op == Ops.CONTAINS) return Sets.contains(left, right);
        if (op == Ops.LESS) return left < right;
        if (op == Ops.LESS_OR_EQUAL) return left <= right;
        if (op == Ops.CONTAINS_ANY) return Sets.hasMember(right, left, true);
        if (Sets.hasMember(right, left, false)) return false;
        return op == Ops.CONTAINS_ALL || !Sets.hasMember(left, right, false);
    }

    /// The value of the node at `cursor`, as an atom's word or a set, and where the node ends.
    function _evaluate(Request memory request, uint256 cursor)
        private
        view
        returns (uint256 value, uint256 next)
    {
        unchecked {
            uint256 op = Atoms.byteAt(cursor);
            // VALUE and MEMBERS differ only in their last bit.
            if (op | 1 == Ops.MEMBERS) {
                uint256 start;
                assembly ("memory-safe") {
                    start := shr(224, mload(add(mload(request), shl(2, byte(1, mload(cursor))))))
                }
                if (start == 0) request.failed = true;
                else if (op == Ops.VALUE) (value,) = Atoms.read(start);
                else (value,) = Sets.spannedAt(start - 2);
                return (value, cursor + 2);
            }
            if (op == Ops.CONSTANT) return Atoms.read(cursor + 2);
            if (op == Ops.CONSTANT_SET) return Sets.spannedAt(cursor + 2);
            if (op >= Ops.PRINCIPAL && op <= Ops.ENDORSEMENTS) {
                return (_variable(request, op), cursor + 1);
            }
            if (op == Ops.SET) return _set(request, cursor + 1);
            if (op == Ops.IF) return _branch(request, cursor + 1);
            if (op == Ops.OFFSET) return _offset(request, cursor + 1);
            if (op == Ops.TIME_OF_DAY) return _timeOfDay(request, cursor + 1);

            bool holds;
            (holds, next) = _test(request, cursor);
            value = holds ? Atoms.TRUE : Atoms.FALSE;
        }
    }

    function _variable(Request memory request, uint256 op) private view returns (uint256) {
        if (op == Ops.ORG) return request.org;
        if (op == Ops.RESOURCE) return request.resourceId;
        if (op == Ops.ACTION) return Atoms.fromAction(request.action);
        if (op == Ops.NOW) return Atoms.fromNumber(int256(request.time * 1000));
        if (op == Ops.PRINCIPAL) return Atoms.fromPerson(request.org, request.personId);
        if (request.endorsements == 0) {
            (uint16 org, address key) =
                (uint16(request.member >> 160), address(uint160(request.member)));
            uint256 count = request.charter.directory().endorsementsOf(org, key, request.time);
            request.endorsements = Atoms.fromNumber(int256(count));
        }
        return request.endorsements;
    }

    function _set(Request memory request, uint256 cursor) private view returns (uint256, uint256) {
        uint256[] memory members = new uint256[](Atoms.byteAt(cursor++));
        for (uint256 i; i < members.length; ++i) {
            (members[i], cursor) = _evaluate(request, cursor);
        }
        return (Sets.build(members), cursor);
    }

    function _branch(Request memory request, uint256 cursor)
        private
        view
        returns (uint256 value, uint256 next)
    {
        bool holds;
        uint256 otherwise;
        (holds, next) = _test(request, cursor);
        (cursor, next) = Atoms.spanAt(next);
        (otherwise, next) = Atoms.spanAt(next);
        (value,) = _evaluate(request, holds ? cursor : otherwise);
    }

    function _offset(Request memory request, uint256 cursor)
        private
        view
        returns (uint256 value, uint256 next)
    {
        uint256 duration;
        (value, next) = _evaluate(request, cursor);
        (duration, next) = _evaluate(request, next);
        int256 moved = Atoms.toNumber(value) + Atoms.toNumber(duration);
        if (moved == int64(moved)) value = Atoms.fromNumber(moved);
        else request.failed = true;
    }

    function _timeOfDay(Request memory request, uint256 cursor)
        private
        view
        returns (uint256 value, uint256 next)
    {
        (value, next) = _evaluate(request, cursor);
        int256 sinceMidnight = Atoms.toNumber(value) % Atoms.DAY_MS;
        value = Atoms.fromNumber(sinceMidnight < 0 ? sinceMidnight + Atoms.DAY_MS : sinceMidnight);
    }
}
// slither-disable-end unused-return
