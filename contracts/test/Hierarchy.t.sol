// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../src/Attributes.sol";
import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Values that imply others. A "dean" is "staff" by way of "faculty".
contract HierarchyTest is Federation {
    // In the order of their words, so that bit 0 is "dean", bit 1 "staff" and bit 2 "faculty".
    bytes private constant NAMED = "\x04dean\x05staff\x07faculty";

    function test_aTextEqualsAllThatItImpliesAndNothingAboveIt() public {
        _rank("role", Atoms.TEXT, _chain(), 1);
        Member memory dean = _enroll(NORTH, "dean", _role("dean"));
        Member memory staff = _enroll(NORTH, "staff", _role("staff"));
        bytes[4] memory conditions = [
            P.holds(ROLE, "faculty"),
            P.equal(P.text("faculty"), P.value(ROLE)),
            P.op(Ops.CONTAINS, P.literals(Atoms.TEXT, Encode.texts("x", "faculty")), P.value(ROLE)),
            P.all(bytes.concat(P.holds(ROLE, "staff"), P.holds(ROLE, "dean")))
        ];
        for (uint256 i; i < conditions.length; ++i) {
            _setPolicy(conditions[i]);
            _expect(_ask(dean), Verdict.Allowed);
            _expect(_ask(staff), Verdict.NoRulePermits);
            _expect(_ask(ann), Verdict.NoRulePermits);
        }
        _setPolicy(P.not(P.holds(ROLE, "faculty")));
        _expect(_ask(dean), Verdict.NoRulePermits);
        _expect(_ask(staff), Verdict.Allowed);
    }

    function test_aSetGainsWhatItsMembersImplyAndKeepsTheRest() public {
        _rank("groups", TEXT_SET, _chain(), 1);
        bytes memory groups = Encode.entry(GROUPS, "\x01a\x04dean\x05staff\x06tennis\x08zoologic");
        Member memory dee = _enroll(NORTH, "dee", bytes.concat(_role("student"), groups));
        bytes memory all = "\x01a\x04dean\x05staff\x06tennis\x07faculty\x08zoologic";
        _setPolicy(P.op(Ops.SAME_SET, P.members(GROUPS), P.literals(Atoms.TEXT, all)));
        _expect(_ask(dee), Verdict.Allowed);
    }

    function test_aCycleAndStrayBitsAreHarmless() public {
        _rank("role", Atoms.TEXT, _with(type(uint64).max << 3 | 2, 1, 0), 1);
        Member memory dee = _enroll(NORTH, "dee", _role("staff"));
        _setPolicy(P.holds(ROLE, "dean"));
        _expect(_ask(dee), Verdict.Allowed);
        _setPolicy(P.holds(ROLE, "faculty"));
        _expect(_ask(dee), Verdict.NoRulePermits);
    }

    function test_guarantee1_changingAHierarchyMakesTokensStale() public {
        _setPolicy(P.holds(ROLE, "staff"));
        _rank("role", Atoms.TEXT, _chain(), 1);
        Member memory dean = _enroll(NORTH, "dean", _role("dean"));
        uint40 token = _issue(dean);
        _rank("role", Atoms.TEXT, _chain(), 2);
        _expect(_use(dean, token), Verdict.Allowed);
        _rank("role", Atoms.TEXT, _with(2, 0, 0), 3);
        _expect(_use(dean, token), Verdict.TokenStale);
        _expect(_refresh(dean, token, _evidence(dean)), Verdict.Allowed);
        _rank("role", Atoms.TEXT, "", 4);
        _expect(_use(dean, token), Verdict.TokenStale);
        _expect(_refresh(dean, token, _evidence(dean)), Verdict.NoRulePermits);
    }

    function test_theLongestChainIsFollowedAtABoundedCost() public {
        _rank("role", Atoms.TEXT, _ladder(64), 1);
        _setPolicy(P.holds(ROLE, "163"));
        Member memory dee = _enroll(NORTH, "an-ID-of-more-than-thirty-letters", _role("100"));
        _expect(_ask(dee), Verdict.Allowed);
        vm.assertLe(vm.lastCallGas().used, 400_000);
    }

    function test_malformedHierarchiesAreRefused() public {
        bytes[6] memory faulty = [
            bytes(hex"00"),
            Encode.span(NAMED),
            bytes.concat(_chain(), hex"00"),
            abi.encodePacked(Encode.span("\x01b\x01a"), uint128(0)),
            _ladder(65),
            abi.encodePacked(Encode.span(Encode.text(_letters(4084))), uint64(0))
        ];
        Attributes.Definition memory definition = _definition("rank", Atoms.TEXT);
        for (uint256 i; i < faulty.length; ++i) {
            definition.implies = faulty[i];
            _refused(definition);
        }
        (definition.implies, definition.ofResource) = (_chain(), true);
        _refused(definition);
        (definition.valueType, definition.ofResource) = (uint8(Atoms.INTEGER), false);
        _refused(definition);
    }

    function _refused(Attributes.Definition memory definition) private {
        vm.expectRevert(abi.encodeWithSelector(Atoms.Malformed.selector));
        vm.prank(address(charter));
        directory.defineAttribute(definition, 0);
    }

    function _chain() private pure returns (bytes memory) {
        return _with(4, 0, 2);
    }

    function _with(uint64 dean, uint64 staff, uint64 faculty) private pure returns (bytes memory) {
        return abi.encodePacked(Encode.span(NAMED), dean, staff, faculty);
    }

    function _ladder(uint256 steps) private pure returns (bytes memory) {
        bytes memory named;
        bytes memory masks;
        for (uint256 i; i < steps; ++i) {
            named = bytes.concat(named, Encode.text(vm.toString(100 + i)));
            masks = abi.encodePacked(masks, uint64(2 << i));
        }
        return bytes.concat(Encode.span(named), masks);
    }

    function _rank(string memory name, uint256 valueType, bytes memory implies, uint32 replaces)
        private
    {
        Attributes.Definition memory definition = _definition(name, valueType);
        definition.implies = implies;
        _define(definition, replaces);
    }
}
