// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// The format of a policy program.
///
///     program = FORMAT rule*
///     rule    = (PERMIT | FORBID) count action{count} span(node)     no actions: any action
///     span(x) = two length bytes, then x
///
/// A node is an operation byte and its operands, as noted beside each. An attribute is one byte:
/// its number in the Directory, where those of resources start at 128.
library Ops {
    uint256 internal constant FORMAT = 1;
    uint256 internal constant PERMIT = 1;
    uint256 internal constant FORBID = 2;

    uint256 internal constant HAS = 1; // attribute
    uint256 internal constant VALUE = 2; // attribute that is not a set
    uint256 internal constant MEMBERS = 3; // attribute that is a set

    uint256 internal constant CONSTANT = 8; // type, atom
    uint256 internal constant CONSTANT_SET = 9; // member type, span(atom*)
    uint256 internal constant PRINCIPAL = 10;
    uint256 internal constant ORG = 11;
    uint256 internal constant NOW = 12;
    uint256 internal constant RESOURCE = 13;
    uint256 internal constant ACTION = 14;
    uint256 internal constant ENDORSEMENTS = 15;

    uint256 internal constant ALL = 16; // span(node*)
    uint256 internal constant ANY = 17; // span(node*)
    uint256 internal constant IF = 18; // node, span(node), span(node)
    uint256 internal constant SET = 19; // count, node{count}
    // A test of a sealed attribute, which is looked up in {Seals} by the hash of the whole node.
    uint256 internal constant SEALED = 20; // attribute, span(the test, which is never evaluated)

    // One node each
    uint256 internal constant NOT = 24;
    uint256 internal constant IS_EMPTY = 25;
    uint256 internal constant TIME_OF_DAY = 26;

    // Two nodes each
    uint256 internal constant EQUAL = 32;
    uint256 internal constant CONTAINS = 33;
    uint256 internal constant LESS = 34;
    uint256 internal constant LESS_OR_EQUAL = 35;
    uint256 internal constant CONTAINS_ALL = 36;
    uint256 internal constant CONTAINS_ANY = 37;
    uint256 internal constant SAME_SET = 38;
    uint256 internal constant OFFSET = 39;
}
