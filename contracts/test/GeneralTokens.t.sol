// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {Tokens} from "../src/Tokens.sol";
import {GENERAL, Target, Verdict} from "../src/Types.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// The token that is judged on the federation requirement alone.
contract GeneralTokensTest is Federation {
    Target private general;
    uint40 private token;

    function setUp() public override {
        super.setUp();
        token = _issue(bob, general, "");
    }

    function test_itOpensOnlyServicesThatAcceptIt() public {
        _expect(_use(bob, token), Verdict.GeneralNotAccepted);
        _accept(2, false);
        _expect(_use(bob, token), Verdict.Allowed);
        _expect(_use(cat, token), Verdict.NotHolder);
        _publish(WEST, _library());
        _expect(_use(bob, token), Verdict.GeneralNotAccepted);
    }

    function test_itNeedsTheRequirementAndAnEmptyTarget() public {
        (Verdict verdict,) = _request(_enroll(NORTH, "dee", _role("visitor")), general, "");
        _expect(verdict, Verdict.RequirementUnmet);
        (verdict,) = _request(bob, Target(GENERAL, READ, 0), "");
        _expect(verdict, Verdict.UnknownAction);
        (verdict,) = _request(bob, Target(GENERAL, 0, 1), "");
        _expect(verdict, Verdict.UnknownResource);
    }

    function test_itsTargetMustExistAndBeAvailable() public {
        _accept(2, false);
        _expect(_use(bob, token, general, _none()), Verdict.UnknownService);
        _expect(_use(bob, token, Target(LIBRARY + 1, READ, 0), _none()), Verdict.UnknownService);
        _expect(_use(bob, token, Target(LIBRARY, "burn", 0), _none()), Verdict.UnknownAction);
        _expect(_use(bob, token, Target(LIBRARY, READ, 1), _none()), Verdict.UnknownResource);
        _setResource(LIBRARY, _book("atlas", "map"));
        _expect(_use(bob, token, Target(LIBRARY, READ, 1), _none()), Verdict.Allowed);
        _expect(_use(bob, token), Verdict.ResourceRequired);
        vm.prank(WEST_1);
        policies.suspendService(LIBRARY);
        _expect(_use(bob, token), Verdict.ServiceSuspended);
    }

    function test_itOpensNothingOfAProviderThatLeft() public {
        _accept(2, false);
        _orgDoes(WEST, abi.encodeCall(Organizations.resign, (WEST)));
        _expect(_use(bob, token), Verdict.ProviderInactive);
    }

    function test_itGoesStaleWithTheRequirement() public {
        _accept(2, false);
        _setRequirement(P.has(ROLE));
        _expect(_use(bob, token), Verdict.TokenStale);
        _expect(_refresh(bob, token, _evidence(bob)), Verdict.Allowed);
        _expect(_use(bob, token), Verdict.Allowed);
    }

    function test_aDelegatedOneIsHeldToEachServicesTerms() public {
        uint40 child = _give(bob, token, cat);
        _accept(1, false);
        _expect(_use(cat, child), Verdict.Allowed);
        _accept(0, false);
        _expect(_use(cat, child), Verdict.DelegationForbidden);
        _accept(2, true);
        _expect(_use(cat, child), Verdict.DelegationForbidden);
        _expect(_use(bob, token), Verdict.Allowed);
    }

    function test_noProviderCanRevokeIt() public {
        _accept(2, false);
        vm.expectRevert(_error(Tokens.MayNotRevoke.selector, token, WEST_1));
        vm.prank(WEST_1);
        tokens.revoke(token);
    }

    function _accept(uint8 depth, bool judgesDelegates) private {
        Policies.Offer memory offer = _library();
        (offer.acceptsGeneral, offer.judgesDelegates) = (true, judgesDelegates);
        offer.rules.delegationDepth = depth;
        _publish(WEST, offer);
    }
}
