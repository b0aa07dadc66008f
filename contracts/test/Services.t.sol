// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Governed} from "../src/Governed.sol";
import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Offering, suspending and withdrawing services, and setting the requirement.
contract ServicesTest is Federation {
    function test_anOfferIsPublishedAndSetsTheTerms() public {
        Policies.Offer memory offer = _offer("lab", P.when(P.before(START)));
        (offer.judgesDelegates, offer.rules.tokenLifetime, offer.rules.delegationDepth) =
        (true, 3650 days, 8);
        bytes memory call = _offerCall(WEST, offer);
        vm.expectEmit(address(policies));
        emit Policies.ServiceSet(LIBRARY + 1, 1, offer);
        _orgDoes(WEST, call);
        vm.assertEq(
            abi.encode(policies.termsOf(LIBRARY + 1)),
            abi.encode(Policies.Terms(Verdict.Allowed, 1, 3650 days, 8, true, true))
        );
    }

    function test_anOffersTextsAreBounded() public {
        Policies.Offer memory offer = _offer("a/b", P.of_(""));
        _refuse(offer, abi.encodeWithSelector(Policies.BadIdentifier.selector, "a/b"));
        (offer.id, offer.name) = ("lab", _letters(201));
        _refuse(offer, _error(Versioned.BadLength.selector, 201, 200));
        (offer.name, offer.description) = ("", _letters(1001));
        _refuse(offer, _error(Versioned.BadLength.selector, 1001, 1000));
    }

    function test_actionsAreNamedDistinctAndBounded() public {
        Policies.Offer memory offer = _library();
        offer.actions[1] = "read";
        _refuse(offer, abi.encodeWithSelector(Policies.RepeatedAction.selector, "read"));
        offer.actions[1] = "";
        _refuse(offer, _error(Versioned.BadLength.selector, 0, 64));
        offer.actions = new string[](0);
        _refuse(offer, _error(Versioned.BadLength.selector, 0, 64));
        offer.actions = new string[](65);
        _refuse(offer, _error(Versioned.BadLength.selector, 65, 64));

        offer.actions = new string[](64);
        for (uint256 i; i < 64; ++i) {
            offer.actions[i] = vm.toString(i);
        }
        _publish(WEST, offer);
        _issue(ann, Target(LIBRARY, bytes4(keccak256("63")), 0), "");
    }

    function test_lifetimeAndDepthAreBounded() public {
        Policies.Offer memory offer = _library();
        offer.rules.delegationDepth = 9;
        _refuse(offer, _error(Policies.DelegationTooDeep.selector, 8));
        offer.rules.tokenLifetime = 0;
        _refuse(offer, _error(Policies.BadLifetime.selector, uint256(0)));
        offer.rules.tokenLifetime = 3650 days + 1;
        _refuse(offer, _error(Policies.BadLifetime.selector, 3650 days + 1));
    }

    function test_oneOwnerSuspendsAndItTakesTheThresholdToResume() public {
        uint32 service = _publish(NORTH, _library());
        Target memory target = Target(service, READ, 0);
        uint40 token = _issue(ann, target, "");
        vm.expectEmit(address(policies));
        emit Policies.ServiceSuspended(service, NORTH_3);
        vm.prank(NORTH_3);
        policies.suspendService(service);

        bytes[] memory calls = _one(abi.encodeCall(Policies.resumeService, (NORTH, service)));
        uint32 id = _propose(NORTH_3, calls);
        _expect(_use(ann, token, target, _none()), Verdict.ServiceSuspended);
        vm.expectEmit(address(policies));
        emit Policies.ServiceResumed(service);
        _approve(NORTH_1, id, calls);
        _expect(_use(ann, token, target, _none()), Verdict.Allowed);
    }

    function test_changingASuspendedServiceDoesNotResumeIt() public {
        vm.prank(WEST_1);
        policies.suspendService(LIBRARY);
        _publish(WEST, _library());
        _expect(_ask(ann), Verdict.ServiceSuspended);
    }

    function test_aWithdrawnServiceReturnsOnlyByAChangeThatKnowsOfIt() public {
        uint40 token = _issue(ann);
        bytes memory earlier = _offerCall(WEST, _library());
        vm.expectEmit(address(policies));
        emit Policies.ServiceWithdrawn(LIBRARY, 2);
        _orgDoes(WEST, abi.encodeCall(Policies.withdrawService, (WEST, LIBRARY)));
        _expect(_ask(ann), Verdict.UnknownService);
        _expect(_use(ann, token), Verdict.UnknownService);
        _expectUnfit(earlier, _error(Governed.Superseded.selector, 1, 2));
        _publish(WEST, _library());
        _expect(_use(ann, token), Verdict.TokenStale);
    }

    function test_eachChangeNeedsItsStatus() public {
        bytes memory withdrawal = abi.encodeCall(Policies.withdrawService, (WEST, LIBRARY));
        bytes memory resumption = abi.encodeCall(Policies.resumeService, (WEST, LIBRARY));
        _expectUnfit(resumption, _wrongStatus(LIBRARY, Policies.Status.Offered));
        _expectUnfit(
            abi.encodeCall(Policies.withdrawService, (WEST, LIBRARY + 1)),
            _wrongStatus(LIBRARY + 1, Policies.Status.Unknown)
        );
        _orgDoes(WEST, withdrawal);
        bytes memory withdrawn = _wrongStatus(LIBRARY, Policies.Status.Withdrawn);
        _expectUnfit(withdrawal, withdrawn);
        _expectUnfit(resumption, withdrawn);
        vm.expectRevert(withdrawn);
        vm.prank(WEST_1);
        policies.suspendService(LIBRARY);
    }

    function test_theRequirementIsPublishedByVersion() public {
        Policies.Rules memory rules = _rules(P.when(P.has(AGE)));
        bytes[] memory calls = _one(abi.encodeCall(Policies.setRequirement, (rules, 1)));
        uint32 id = _propose(SOUTH_1, calls);
        vm.expectEmit(address(policies));
        emit Policies.RequirementSet(2, rules);
        _approve(WEST_1, id, calls);
        _expectUnfit(calls[0], _error(Governed.Superseded.selector, 1, 2));
    }

    function test_theRequirementReadsNeitherActionNorResource() public {
        bytes[4] memory rules = [
            P.permit(P.has(KIND)),
            P.permit(P.equal(P.op(Ops.ACTION), P.op(Ops.ACTION))),
            P.permit(P.equal(P.op(Ops.RESOURCE), P.op(Ops.RESOURCE))),
            P.rule(Ops.PERMIT, bytes.concat(READ), P.boolean(true))
        ];
        for (uint256 i; i < rules.length; ++i) {
            _expectUnfit(
                abi.encodeCall(Policies.setRequirement, (_rules(P.of_(rules[i])), 1)),
                _error(Policies.RequirementReadsTarget.selector)
            );
        }
    }

    function test_withoutARequirementNothingIsIssued() public {
        _deployAll();
        bytes[] memory calls = new bytes[](0);
        Organizations.Applicant[] memory founders = new Organizations.Applicant[](1);
        founders[0] = _applicant("north", NORTH_1, NORTH_MANAGER);
        vm.prank(DEPLOYER);
        charter.draft("Alone", _contracts(), founders, 1, 0, calls);
        _approve(NORTH_1, 1, calls);
        _propose(NORTH_1, _one(_offerCall(NORTH, _offer("open", P.when(P.boolean(true))))));
        (Verdict verdict,) =
            _request(_enroll(NORTH, "dee", ""), Target(uint32(NORTH) << 16 | 1, READ, 0), "");
        _expect(verdict, Verdict.UnknownService);
    }

    function _refuse(Policies.Offer memory offer, bytes memory reason) private {
        _expectUnfit(_offerCall(WEST, offer), reason);
    }

    function _wrongStatus(uint32 service, Policies.Status status)
        private
        pure
        returns (bytes memory)
    {
        return _error(Policies.WrongServiceStatus.selector, service, uint8(status));
    }
}
