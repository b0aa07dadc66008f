// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Policies} from "../src/Policies.sol";
import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// End dates on single attributes. The library asks for the unit "optics" here.
contract EndDatesTest is Federation {
    uint24 private constant LAST = uint24(START / 1 days + 2);
    uint256 private constant OVER = (uint256(LAST) + 1) * 1 days;

    function setUp() public override {
        super.setUp();
        _setPolicy(P.holds(UNIT, "optics"));
    }

    function test_anAttributeCountsThroughItsLastDayAndNoLonger() public {
        Member memory dee = _dated("dee", Encode.ending(UNIT, LAST));
        vm.warp(OVER - 1);
        _expect(_ask(dee), Verdict.Allowed);
        vm.warp(OVER);
        _expect(_ask(dee), Verdict.NoRulePermits);
    }

    function test_guarantee1_noTokenOutlivesTheAttributeThatEarnedIt() public {
        Member memory dee = _dated("dee", Encode.ending(UNIT, LAST));
        uint40 token = _issue(dee);
        uint40 child = _give(dee, token, bob);
        vm.warp(OVER - 1);
        _expect(_use(bob, child), Verdict.Allowed);
        vm.warp(OVER);
        _expect(_use(dee, token), Verdict.NotRecognized);
        _expect(_use(dee, token, _reading(), _evidence(dee)), Verdict.NoRulePermits);
        _expect(_use(bob, child, _reading(), _evidence(bob, dee)), Verdict.NoRulePermits);
        _expect(_refresh(dee, token, _evidence(dee)), Verdict.NoRulePermits);
        (Verdict verdict,) = _delegate(dee, token, cat, _evidence(dee));
        _expect(verdict, Verdict.NoRulePermits);
    }

    function test_aDelegatesOwnAttributeEndsTheirToken() public {
        Policies.Offer memory offer = _offer("library", P.when(P.holds(UNIT, "optics")));
        offer.judgesDelegates = true;
        _publish(WEST, offer);
        Member memory giver = _dated("giver", "");
        Member memory dee = _dated("dee", Encode.ending(UNIT, LAST));
        uint40 token = _issue(giver);
        uint40 child = _give(giver, token, dee);
        vm.warp(OVER);
        _expect(_use(dee, child, _reading(), _evidence(dee, giver)), Verdict.NoRulePermits);
        _expect(_use(giver, token), Verdict.Allowed);
    }

    function test_aTokenSurvivesAnEndThatDoesNotMatterButNotTheNext() public {
        Member memory dee =
            _dated("dee", bytes.concat(Encode.ending(UNIT, LAST + 1), Encode.ending(CAMPUS, LAST)));
        uint40 token = _issue(dee);
        vm.warp(OVER);
        _expect(_use(dee, token, _reading(), _evidence(dee)), Verdict.Allowed);
        // After a refresh it needs no records again, until the next end.
        _expect(_refresh(dee, token, _evidence(dee)), Verdict.Allowed);
        _expect(_use(dee, token), Verdict.Allowed);
        vm.warp(OVER + 1 days);
        _expect(_use(dee, token, _reading(), _evidence(dee)), Verdict.NoRulePermits);
    }

    function test_aRefreshLearnsOfAnEndDateAddedLater() public {
        Member memory dee = _dated("dee", "");
        uint40 token = _issue(dee);
        bytes memory record = Encode.dated(Encode.ending(UNIT, LAST), dee.record);
        directory.update(_asManagerOf(dee), _change(dee, 0, record));
        dee.record = record;
        _expect(_refresh(dee, token, _evidence(dee)), Verdict.Allowed);
        vm.warp(OVER);
        _expect(_use(dee, token, _reading(), _evidence(dee)), Verdict.NoRulePermits);
    }

    function test_ofTwoDatesTheEarlierHoldsAndAFarOneDoesNotWrap() public {
        Member memory dee =
            _dated("dee", bytes.concat(Encode.ending(UNIT, LAST), Encode.ending(UNIT, LAST + 9)));
        Member memory far = _dated("far", Encode.ending(UNIT, 65_536));
        vm.warp(OVER);
        _expect(_ask(dee), Verdict.NoRulePermits);
        vm.warp(65_536 days);
        uint40 token = _issue(far);
        vm.warp(65_537 days);
        _expect(_use(far, token, _reading(), _evidence(far)), Verdict.NoRulePermits);
    }

    function test_endingsThatRunPastTheRecordAreRefused() public {
        Member memory dee = _member(NORTH, "dee", "");
        dee.record = bytes.concat(hex"fe09", dee.record);
        vm.expectRevert(abi.encodeWithSelector(Atoms.Malformed.selector));
        _enroll(dee, 0);
    }

    function _dated(string memory id, bytes memory endings) private returns (Member memory one) {
        bytes memory entries = bytes.concat(
            _role("student"), Encode.textEntry(UNIT, "optics"), Encode.textEntry(CAMPUS, "old")
        );
        one = _member(NORTH, id, entries);
        if (endings.length != 0) one.record = Encode.dated(endings, one.record);
        _enroll(one, 0);
    }
}
