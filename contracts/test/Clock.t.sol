// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Evidence, GENERAL, Target, Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Policies and requirements that read the clock, which are judged again at each use.
contract ClockTest is Federation {
    uint256 private constant CLOSING = START + 1 hours;

    function test_guarantee2_judgingAgainAtUseRevivesNothing() public {
        _setPolicy(P.before(CLOSING));
        uint40 token = _issue(ann);
        _expect(_use(cat, token, _reading(), _evidence(ann)), Verdict.NotHolder);
        vm.prank(ann.key);
        tokens.revoke(token);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.TokenRevoked);
    }

    function test_aGeneralTokenIsJudgedAgainWithoutAResource() public {
        uint40 token = _issue(ann, Target(GENERAL, 0, 0), "");
        Evidence memory evidence = Evidence(_one(ann.record), _book("atlas", "open"));
        _expect(_refresh(ann, token, evidence), Verdict.Allowed);
    }

    function test_aUseNeedsTheHoldersTrueRecord() public {
        _setPolicy(P.before(CLOSING));
        uint40 token = _issue(ann);
        _expect(_use(ann, token), Verdict.NotRecognized);
        _expect(_use(ann, token, _reading(), _evidence(cat)), Verdict.NotRecognized);
    }

    function test_aUseNeedsTheResourcesTrueRecord() public {
        _setPolicy(P.any(bytes.concat(P.before(CLOSING), P.holds(KIND, "open"))));
        _setResource(LIBRARY, _book("atlas", "rare"));
        Target memory atlas = Target(LIBRARY, READ, 1);
        uint40 token = _issue(ann, atlas, _book("atlas", "rare"));
        vm.warp(CLOSING);
        Evidence memory forged = Evidence(_one(ann.record), _book("atlas", "open"));
        _expect(_use(ann, token, atlas, forged), Verdict.UnknownResource);
    }

    function test_openingHoursCloseAndOpenAgainWithoutARefresh() public {
        bytes memory time = P.op(Ops.TIME_OF_DAY, P.op(Ops.NOW));
        _setPolicy(P.op(Ops.LESS, time, P.number(Atoms.DURATION, 17 hours * 1000)));
        uint40 token = _issue(ann);
        uint256 midnight = START - START % 1 days;
        vm.warp(midnight + 17 hours);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.NoRulePermits);
        vm.warp(midnight + 1 days);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.Allowed);
    }

    function test_aDelegateIsBoundByTheFirstHoldersHours() public {
        _setPolicy(P.any(bytes.concat(P.before(CLOSING), P.holds(ROLE, "student"))));
        uint40 token = _issue(ann);
        (, uint40 child) = _delegate(ann, token, bob, _evidence(ann));
        _expect(_use(bob, child, _reading(), _evidence(bob, ann)), Verdict.Allowed);
        vm.warp(CLOSING);
        _expect(_use(bob, child, _reading(), _evidence(bob, ann)), Verdict.NoRulePermits);
        (Verdict verdict,) = _delegate(ann, token, cat, _evidence(ann));
        _expect(verdict, Verdict.NoRulePermits);
    }

    function test_aRequirementThatReadsTheClockBindsEveryLinkOfEveryToken() public {
        _setRequirement(P.any(bytes.concat(P.before(CLOSING), P.holds(ROLE, "researcher"))));
        uint40 token = _issue(ann);
        (, uint40 child) = _delegate(ann, token, bob, _evidence(ann));
        uint40 general = _issue(bob, Target(GENERAL, 0, 0), "");
        vm.warp(CLOSING);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.Allowed);
        _expect(_use(bob, child, _reading(), _evidence(bob, ann)), Verdict.RequirementUnmet);
        _expect(_use(bob, general, _reading(), _evidence(bob)), Verdict.RequirementUnmet);
    }

    function test_noEvidenceIsNeededOnceTheClockIsNoLongerRead() public {
        _setRequirement(P.before(CLOSING));
        _setPolicy(P.before(CLOSING));
        _setRequirement(P.boolean(true));
        _setPolicy(P.boolean(true));
        _expect(_use(ann, _issue(ann)), Verdict.Allowed);
    }
}
