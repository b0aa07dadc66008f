// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../src/Attributes.sol";
import {Directory} from "../src/Directory.sol";
import {Endorsements} from "../src/Endorsements.sol";
import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// The library asks for one endorsement here.
contract EndorsementsTest is Federation {
    address private constant FRESH_KEY = address(0xf4e5);

    function setUp() public override {
        super.setUp();
        _setPolicy(P.endorsedBy(1));
    }

    function test_aKeyIsEndorsedBeforeItIsEnrolled() public {
        Member memory dee = _member(NORTH, "dee", _role("student"));
        _endorse(ann, dee.key);
        _enroll(dee, 0);
        _expect(_ask(dee), Verdict.Allowed);
        _expect(_ask(ann), Verdict.NoRulePermits);
    }

    function test_guarantee1_withdrawingEndsTokensInTheSameBlock() public {
        _endorse(ann, cat.key);
        uint40 token = _issue(cat);
        (, uint40 child) = _delegate(cat, token, bob, _evidence(cat));
        _expect(_use(bob, child, _reading(), _evidence(bob, cat)), Verdict.Allowed);
        _withdraw(ann, cat.key);
        _expect(_use(cat, token), Verdict.NotRecognized);
        _expect(_use(cat, token, _reading(), _evidence(cat)), Verdict.NoRulePermits);
        _expect(_use(bob, child, _reading(), _evidence(bob, cat)), Verdict.NoRulePermits);
    }

    function test_itRestsWhileItsEndorserIsSuspendedOrPastTheirEndDate() public {
        _endorse(ann, cat.key);
        uint40 token = _issue(cat);
        _suspend(ann);
        _expect(_use(cat, token, _reading(), _evidence(cat)), Verdict.NoRulePermits);
        vm.expectRevert(abi.encodeWithSelector(Directory.MayNotEndorse.selector, ann.person));
        _endorse(ann, FRESH_KEY);
        _reinstate(ann);
        directory.update(_asManagerOf(ann), _change(ann, uint24(START / 1 days), ann.record));
        _expect(_use(cat, token, _reading(), _evidence(cat)), Verdict.Allowed);
        vm.warp(START + 1 days);
        _expect(_use(cat, token, _reading(), _evidence(cat)), Verdict.NoRulePermits);
    }

    function test_revokingTheEndorserEndsItEvenIfTheirIdReturns() public {
        _endorse(ann, cat.key);
        uint40 token = _issue(cat);
        _revoke(ann);
        _expect(_use(cat, token, _reading(), _evidence(cat)), Verdict.NoRulePermits);
        ann.key = FRESH_KEY;
        _enroll(ann, 0);
        vm.assertEq(_count(cat.key), 0);
    }

    function test_aBarredKeyCannotBeEndorsed() public {
        _revoke(cat);
        vm.expectRevert(_error(Directory.NotEndorsable.selector, cat.key));
        _endorse(ann, cat.key);
    }

    function test_nobodyEndorsesThemselvesEvenByWayOfANewKey() public {
        vm.expectRevert(abi.encodeWithSelector(Directory.NotEndorsable.selector, ann.key));
        _endorse(ann, ann.key);
        vm.expectRevert(abi.encodeWithSelector(Directory.NotEndorsable.selector, address(0)));
        _endorse(ann, address(0));
        _endorse(ann, FRESH_KEY);
        vm.assertEq(_count(FRESH_KEY), 1);
        _setKey(ann, FRESH_KEY);
        vm.assertEq(_count(FRESH_KEY), 0);
    }

    function test_oneKeyCountsOnceThoughEnrolledTwice() public {
        Member memory twin = _member(NORTH, "twin", "");
        twin.key = ann.key;
        _enroll(twin, 0);
        _endorse(ann, cat.key);
        vm.expectRevert(abi.encodeWithSelector(Endorsements.AlreadyEndorsed.selector, cat.key));
        _endorse(twin, cat.key);
    }

    function test_guarantee3_anotherOrganizationNeitherAddsNorBlocks() public {
        for (uint256 i; i < 16; ++i) {
            _endorse(_enroll(SOUTH, vm.toString(i), ""), cat.key);
        }
        _expect(_ask(cat), Verdict.NoRulePermits);
        _endorse(ann, cat.key);
        _expect(_ask(cat), Verdict.Allowed);
    }

    function test_guarantee6_aKeyHasSixteenPlacesAndThoseOfLeaversAreReused() public {
        _endorse(ann, FRESH_KEY);
        Member memory last;
        for (uint256 i; i < 15; ++i) {
            last = _enroll(NORTH, vm.toString(i), "");
            _endorse(last, FRESH_KEY);
        }
        vm.expectRevert(abi.encodeWithSelector(Endorsements.TooManyEndorsers.selector, 16));
        _endorse(cat, FRESH_KEY);
        _revoke(ann);
        _endorse(cat, FRESH_KEY);
        vm.assertEq(_count(FRESH_KEY), 16);
        _withdraw(cat, FRESH_KEY);
        _withdraw(last, FRESH_KEY);
        vm.assertEq(_count(FRESH_KEY), 14);
    }

    function test_theRelayCanPayForBothCalls() public {
        _relayed(abi.encodeCall(Directory.endorse, (ann.person, keccak256(ann.record), cat.key)));
        vm.assertEq(_count(cat.key), 1);
        _relayed(abi.encodeCall(Directory.withdrawEndorsement, (NORTH, cat.key)));
        vm.assertEq(_count(cat.key), 0);
    }

    function test_noAttributeCanPassForTheCount() public {
        vm.expectRevert(
            abi.encodeWithSelector(Attributes.BadAttributeName.selector, "endorsements")
        );
        vm.prank(address(charter));
        directory.defineAttribute(_definition("endorsements", Atoms.INTEGER), 0);
    }

    function _relayed(bytes memory call) private {
        vm.prank(address(forwarder));
        (bool ok,) = address(directory).call(abi.encodePacked(call, ann.key));
        vm.assertTrue(ok);
    }

    function _withdraw(Member memory endorser, address key) private {
        vm.prank(endorser.key);
        directory.withdrawEndorsement(NORTH, key);
    }

    function _count(address key) private view returns (uint256) {
        return directory.endorsementsOf(NORTH, key, block.timestamp);
    }
}
