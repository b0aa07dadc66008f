// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";
import {Ops} from "./Ops.sol";
import {Records} from "./Records.sol";

/// Checks a whole program, once, before it is stored: its structure, its nesting and the type of
/// every operand, in branches never taken too. {Evaluator} relies on this and checks nothing.
library Verifier {
    uint256 internal constant MAX_DEPTH = 32;
    uint256 internal constant MAX_SET_NODES = 64;

    struct Findings {
        // A byte for each attribute number: its type, or 0 if there is no such attribute.
        bytes attributeTypes;
        // Or counts endorsements or tests a sealed value, which also change while no version does.
        bool readsClock;
        // Whether it looks at the action or the resource, which a general token does not have, or
        // tests a sealed value, whose statements are made to one provider.
        bool readsTarget;
    }

    /// Reverts with {Atoms.Malformed} unless `program` is well formed.
    function check(bytes memory program, bytes memory attributeTypes)
        internal
        pure
        returns (Findings memory findings)
    {
        findings.attributeTypes = attributeTypes;
        (uint256 cursor, uint256 end) = Atoms.bounds(program);
        _require(_byte(cursor++, end) == Ops.FORMAT);
        while (cursor < end) {
            uint256 effect = Atoms.byteAt(cursor);
            _require(effect == Ops.PERMIT || effect == Ops.FORBID);
            uint256 actions = _byte(cursor + 1, end);
            if (actions != 0) findings.readsTarget = true;
            uint256 conditionType;
            (conditionType, cursor) = _spanned(findings, cursor + 2 + 4 * actions, end, 0);
            _require(conditionType == Atoms.BOOLEAN);
        }
    }

    /// The type of the node at `cursor`, and where it ends, which is never past `end`.
    function _node(Findings memory findings, uint256 cursor, uint256 end, uint256 depth)
        private
        pure
        returns (uint256 valueType, uint256 next)
    {
        if (depth >= MAX_DEPTH || cursor >= end) revert Atoms.Malformed();
        uint256 op = Atoms.byteAt(cursor);
        unchecked {
            ++depth;
            ++cursor;
            if (op < Ops.CONSTANT) {
                return (_attribute(findings, op, _byte(cursor, end)), cursor + 1);
            }
        }
        if (op < Ops.ALL) return _leaf(findings, op, cursor, end);
        if (op <= Ops.ANY) {
            for ((cursor, next) = _span(cursor, end); cursor < next;) {
                (valueType, cursor) = _node(findings, cursor, next, depth);
                _require(valueType == Atoms.BOOLEAN);
            }
            return (Atoms.BOOLEAN, next);
        }
        if (op == Ops.SET) return _set(findings, cursor, end, depth);
        if (op == Ops.SEALED) {
            _require(uint8(findings.attributeTypes[_byte(cursor, end)]) & Atoms.SEALED != 0);
            (findings.readsClock, findings.readsTarget) = (true, true);
            (, next) = _span(cursor + 1, end);
            return (Atoms.BOOLEAN, next);
        }

        (valueType, next) = _node(findings, cursor, end, depth);
        uint256 other;
        if (op == Ops.IF) {
            _require(valueType == Atoms.BOOLEAN);
            (valueType, next) = _spanned(findings, next, end, depth);
            (other, next) = _spanned(findings, next, end, depth);
            _require(valueType == other);
        } else if (op < Ops.EQUAL) {
            valueType = _unary(op, valueType);
        } else {
            (other, next) = _node(findings, next, end, depth);
            valueType = _binary(op, valueType, other);
        }
    }

    /// A span that holds exactly one node.
    function _spanned(Findings memory findings, uint256 cursor, uint256 end, uint256 depth)
        private
        pure
        returns (uint256 valueType, uint256 next)
    {
        (cursor, end) = _span(cursor, end);
        (valueType, next) = _node(findings, cursor, end, depth);
        _require(next == end);
    }

    function _attribute(Findings memory findings, uint256 op, uint256 attribute)
        private
        pure
        returns (uint256 valueType)
    {
        valueType = uint8(findings.attributeTypes[attribute]);
        _require(valueType != 0);
        if (attribute >= Records.FIRST_RESOURCE_ATTRIBUTE) findings.readsTarget = true;
        if (op == Ops.HAS) return Atoms.BOOLEAN;
        _require(valueType & Atoms.SEALED == 0);
        _require(op == (valueType < Atoms.SET_OF ? Ops.VALUE : Ops.MEMBERS));
    }

    function _leaf(Findings memory findings, uint256 op, uint256 cursor, uint256 end)
        private
        pure
        returns (uint256 valueType, uint256 next)
    {
        if (op == Ops.CONSTANT) {
            valueType = _byte(cursor, end);
            // slither-disable-next-line unused-return (only part of the tuple is needed)
            (, next) = Atoms.checkedRead(cursor + 1, end, valueType);
            return (valueType, next);
        }
        if (op == Ops.CONSTANT_SET) {
            valueType = _byte(cursor, end);
            // Equivalent mutant: `valueType != 0`, since no operation takes a set of type 0.
            _require(valueType != 0 && valueType <= Atoms.ACTION);
            (cursor, next) = _span(cursor + 1, end);
            Atoms.checkSet(cursor, next, valueType);
            return (Atoms.SET_OF | valueType, next);
        }
        if (op == Ops.PRINCIPAL) return (Atoms.PERSON, cursor);
        if (op == Ops.ORG) return (Atoms.TEXT, cursor);
        if (op == Ops.NOW || op == Ops.ENDORSEMENTS) {
            findings.readsClock = true;
            return (op == Ops.NOW ? Atoms.DATETIME : Atoms.INTEGER, cursor);
        }
        // Equivalent mutant: `op == Ops.RESOURCE ||`, while every leaf number is in use.
        _require(op == Ops.RESOURCE || op == Ops.ACTION);
        findings.readsTarget = true;
        return (op == Ops.RESOURCE ? Atoms.RESOURCE : Atoms.ACTION, cursor);
    }

    function _set(Findings memory findings, uint256 cursor, uint256 end, uint256 depth)
        private
        pure
        returns (uint256 memberType, uint256 next)
    {
        uint256 count = _byte(cursor, end);
        _require(count != 0 && count <= MAX_SET_NODES);
        (memberType, next) = _node(findings, cursor + 1, end, depth);
        _require(memberType < Atoms.SET_OF);
        while (--count != 0) {
            uint256 other;
            (other, next) = _node(findings, next, end, depth);
            _require(other == memberType);
        }
        memberType |= Atoms.SET_OF;
    }

    function _unary(uint256 op, uint256 operand) private pure returns (uint256) {
        if (op == Ops.TIME_OF_DAY) {
            _require(operand == Atoms.DATETIME);
            return Atoms.DURATION;
        }
        if (op == Ops.NOT) _require(operand == Atoms.BOOLEAN);
        else _require(op == Ops.IS_EMPTY && operand > Atoms.SET_OF);
        return Atoms.BOOLEAN;
    }

    function _binary(uint256 op, uint256 left, uint256 right) private pure returns (uint256) {
        if (op == Ops.OFFSET) {
            _require(left == Atoms.DATETIME && right == Atoms.DURATION);
            return Atoms.DATETIME;
        }
        if (op == Ops.CONTAINS) {
            _require(right < Atoms.SET_OF && left == Atoms.SET_OF | right);
            return Atoms.BOOLEAN;
        }
        _require(left == right);
        if (op == Ops.EQUAL) _require(left < Atoms.SET_OF);
        else if (op <= Ops.LESS_OR_EQUAL) _require(Atoms.isNumber(left));
        else _require(op <= Ops.SAME_SET && left > Atoms.SET_OF);
        return Atoms.BOOLEAN;
    }

    function _byte(uint256 cursor, uint256 end) private pure returns (uint256) {
        if (cursor >= end) revert Atoms.Malformed();
        return Atoms.byteAt(cursor);
    }

    function _span(uint256 cursor, uint256 end) private pure returns (uint256 start, uint256 stop) {
        (start, stop) = Atoms.spanAt(cursor);
        if (stop > end) revert Atoms.Malformed();
    }

    function _require(bool holds) private pure {
        if (!holds) revert Atoms.Malformed();
    }
}
