// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Forwarder} from "@openzeppelin/contracts/metatx/ERC2771Forwarder.sol";

import {Access} from "../src/Access.sol";
import {Approvals} from "../src/Approvals.sol";
import {Attributes} from "../src/Attributes.sol";
import {Charter} from "../src/Charter.sol";
import {Directory} from "../src/Directory.sol";
import {Endorsements} from "../src/Endorsements.sol";
import {Governed} from "../src/Governed.sol";
import {Notary} from "../src/Notary.sol";
import {Organizations} from "../src/Organizations.sol";
import {Plans} from "../src/Plans.sol";
import {Policies} from "../src/Policies.sol";
import {Resources} from "../src/Resources.sol";
import {Seals} from "../src/Seals.sol";
import {Tokens} from "../src/Tokens.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Workflows} from "../src/Workflows.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Approving} from "./support/Approving.sol";
import {Forwarding} from "./support/Forwarding.sol";
import {Planning} from "./support/Planning.sol";
import {Program as P} from "./support/Program.sol";
import {RoleTable} from "./support/RoleTable.sol";
import {Sealing} from "./support/Sealing.sol";
import {vm} from "./support/Vm.sol";

/// Every function that can change state, called by every kind of account.
contract RolesTest is RoleTable, Approving, Forwarding, Planning, Sealing {
    address private constant FORMER_OWNER = address(0x1004);
    address private constant FORMER_MANAGER = address(0x1101);
    uint256 private constant NOBODY = 0;
    uint256 private constant ANYBODY = type(uint256).max;

    uint32 private lab;
    uint256 private northOwners;
    uint256 private byCharter;

    function setUp() public override {
        super.setUp();
        ian = _enroll(SOUTH, "ian", _role("instructor"));
        _sealGrades();
        accounts = [
            DEPLOYER,
            OUTSIDER,
            NEW_KEY,
            ann.key,
            bob.key,
            cat.key,
            ian.key,
            FORMER_OWNER,
            FORMER_MANAGER,
            NORTH_1,
            NORTH_2,
            NORTH_MANAGER,
            SOUTH_1,
            SOUTH_MANAGER,
            WEST_1,
            WEST_MANAGER,
            address(charter),
            address(directory),
            address(policies),
            address(tokens),
            address(access),
            address(approvals),
            address(workflows),
            address(forwarder)
        ];
        northOwners = _only(NORTH_1) | _only(NORTH_2);
        byCharter = _only(address(charter));
        for (uint256 i; i < 2; ++i) {
            _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, FORMER_OWNER, i == 0)));
            _orgDoes(
                NORTH, abi.encodeCall(Organizations.setManager, (NORTH, FORMER_MANAGER, i == 0))
            );
        }
        lab = _publish(NORTH, _offer("lab", P.of_("")));
        _peopleRows();
        _policyRows();
        _tokenRows();
        _notaryRows();
        _approvalRows();
        _sealRows();
        _workflowRows();
        _forwarderRows();
        _organizationRows();
        _proposalRows();
    }

    function _proposalRows() private {
        bytes[] memory calls =
            _one(abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)));
        address target = address(charter);
        bytes4 refusal = Charter.NotOwner.selector;
        _row(
            target,
            abi.encodeCall(Charter.propose, (NORTH, calls, _deadline(), "")),
            northOwners,
            refusal
        );
        uint32 id = _propose(NORTH_3, calls);
        _row(target, abi.encodeCall(Charter.approve, (id, NORTH, calls)), northOwners, refusal);
        _row(target, abi.encodeCall(Charter.reject, (id, NORTH)), northOwners, refusal);
        _row(target, abi.encodeCall(Charter.rehearse, (calls)), NOBODY, Charter.Rehearsed.selector);
        _row(
            target,
            abi.encodeCall(Charter.draft, ("Again", _contracts(), _founders(), 1, 0, calls)),
            NOBODY,
            Charter.NotDeployer.selector
        );

        _federationDoes(abi.encodeCall(Charter.setDelay, (1)));
        id = _propose(NORTH_1, calls);
        _approve(NORTH_2, id, calls);
        vm.warp(block.timestamp + 1);
        _row(target, abi.encodeCall(Charter.retract, (id, NORTH)), northOwners, refusal);
        _row(
            target,
            abi.encodeCall(Charter.withdraw, (id)),
            _only(NORTH_1),
            Charter.NotProposer.selector
        );
        _row(target, abi.encodeCall(Charter.execute, (id, calls)), ANYBODY, 0);
    }

    function _notaryRows() private {
        uint112[] memory kept = new uint112[](1);
        kept[0] = ann.person;
        _row(address(notary), abi.encodeCall(Notary.stamp, (bytes32(0), "")), ANYBODY, 0);
        _row(
            address(notary),
            abi.encodeCall(Notary.recordReview, (NORTH, kept, new uint112[](0))),
            _only(NORTH_MANAGER),
            Notary.NotManager.selector
        );
        _row(
            address(notary),
            abi.encodeCall(Notary.setLogKeeper, (NORTH, OUTSIDER, true)),
            northOwners,
            Notary.NotOwner.selector
        );
        vm.prank(NORTH_1);
        notary.setLogKeeper(NORTH, NEW_KEY, true);
        _row(
            address(notary),
            abi.encodeCall(Notary.anchorLog, (NORTH, bytes16(0), 0, 1, bytes32(0))),
            northOwners | _only(NEW_KEY),
            Notary.NotLogKeeper.selector
        );
    }

    function _organizationRows() private {
        _federationDoes(
            abi.encodeCall(Organizations.admit, (_applicant("east", address(1), address(2))))
        );
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (4)));
        bytes[10] memory calls = [
            abi.encodeCall(Organizations.admit, (_applicant("up", OUTSIDER, OUTSIDER))),
            abi.encodeCall(Organizations.suspendOrganization, (NORTH)),
            abi.encodeCall(Organizations.reinstateOrganization, (4)),
            abi.encodeCall(Organizations.expel, (NORTH)),
            abi.encodeCall(Organizations.setQuorum, (1)),
            abi.encodeCall(Organizations.resign, (NORTH)),
            abi.encodeCall(Organizations.setOwner, (NORTH, OUTSIDER, true)),
            abi.encodeCall(Organizations.setApprovals, (NORTH, 1)),
            abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)),
            abi.encodeCall(Charter.setDelay, (0))
        ];
        for (uint256 i; i < calls.length; ++i) {
            _row(address(charter), calls[i], byCharter, Organizations.NotByProposal.selector);
        }
    }

    function _peopleRows() private {
        Member memory dee = _invited(NORTH, "dee");
        _suspend(cat);
        _setResource(lab, _book("laser", "tool"));
        uint32[] memory first = new uint32[](1);
        first[0] = 1;
        _managerRow(
            abi.encodeCall(Directory.enroll, (NORTH, _enrollment(_member(NORTH, "eve", ""), 0)))
        );
        _managerRow(abi.encodeCall(Directory.update, (NORTH, _change(ann, 0, ann.record))));
        _managerRow(abi.encodeCall(Directory.suspend, (ann.person)));
        _managerRow(abi.encodeCall(Directory.reinstate, (cat.person)));
        _managerRow(abi.encodeCall(Directory.revoke, (NORTH, _handles(ann))));
        _managerRow(abi.encodeCall(Directory.setKey, (_handle(ann), NEW_KEY)));
        _managerRow(abi.encodeCall(Directory.invite, (NORTH, _invitation(dee, SECRET))));
        _managerRow(abi.encodeCall(Resources.setResources, (lab, _one(_book("lens", "tool")))));
        _managerRow(abi.encodeCall(Resources.removeResources, (lab, first)));

        address target = address(directory);
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        _row(
            target,
            abi.encodeCall(Directory.claim, (dee.person, keccak256(dee.record), signature)),
            _only(NEW_KEY),
            Directory.BadInvitation.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.noteRequirement, (false)),
            _only(address(policies)),
            Directory.NotPolicies.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.lockKey, (ann.person, keccak256(ann.record))),
            _only(ann.key),
            Directory.PersonChanged.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.endorse, (ann.person, keccak256(ann.record), NEW_KEY)),
            _only(ann.key),
            Directory.PersonChanged.selector
        );
        _endorse(ann, cat.key);
        _row(
            target,
            abi.encodeCall(Directory.withdrawEndorsement, (NORTH, cat.key)),
            _only(ann.key),
            Endorsements.NotEndorsed.selector
        );
        _charterRow(target, abi.encodeCall(Directory.noteActivity, (NORTH, false)));
        _charterRow(
            target, abi.encodeCall(Attributes.defineAttribute, (_definition("new", Atoms.TEXT), 0))
        );
    }

    function _policyRows() private {
        uint32 closed = _publish(NORTH, _offer("closed", P.of_("")));
        vm.prank(NORTH_1);
        policies.suspendService(closed);
        address target = address(policies);
        _charterRow(target, abi.encodeCall(Policies.setRequirement, (_rules(P.of_("")), 1)));
        _charterRow(target, _offerCall(NORTH, _library()));
        _charterRow(target, abi.encodeCall(Policies.resumeService, (NORTH, closed)));
        _charterRow(target, abi.encodeCall(Policies.withdrawService, (NORTH, lab)));
        _row(
            target,
            abi.encodeCall(Policies.suspendService, (lab)),
            northOwners,
            Policies.NotOwner.selector
        );
    }

    function _tokenRows() private {
        uint40 token = _issue(ann);
        address target = address(tokens);
        _annRow(
            target,
            abi.encodeCall(Tokens.request, (ann.person, _reading(), ann.record, "")),
            Verdict.NotRecognized
        );
        _annRow(
            target,
            abi.encodeCall(Tokens.delegate, (token, _recipient(bob), FOREVER, true, _none())),
            Verdict.NotHolder
        );
        _annRow(target, abi.encodeCall(Tokens.refresh, (token, _evidence(ann))), Verdict.NotHolder);
        _annRow(
            address(access),
            abi.encodeCall(Access.use, (token, _reading(), _none())),
            Verdict.NotHolder
        );

        uint256 revokers = _only(ann.key) | _only(bob.key) | _only(SOUTH_1) | _only(SOUTH_MANAGER)
            | _only(WEST_1) | _only(WEST_MANAGER);
        _row(
            target,
            abi.encodeCall(Tokens.revoke, (_give(ann, token, bob))),
            revokers,
            Tokens.MayNotRevoke.selector
        );
    }

    function _approvalRows() private {
        uint32 vault = _publish(WEST, _guarded("vault", _inARow(1, P.boolean(true))));
        Target memory wanted = Target(vault, READ, 0);
        (uint40 open, uint40 approved) =
            (_apply(ann, _targets(wanted)), _apply(ann, _targets(wanted)));
        _agree(ian, approved, FIRST);
        _annRow(
            address(tokens),
            abi.encodeCall(Tokens.requestApproved, (ann.person, wanted, ann.record, "", approved)),
            Verdict.NotRecognized
        );

        address target = address(approvals);
        bytes memory call =
            abi.encodeCall(Approvals.ask, (ann.person, ann.record, _targets(wanted), ""));
        _annRow(target, call, Verdict.NotRecognized);
        call = abi.encodeCall(Approvals.answer, (open, FIRST, true, ian.person, ian.record, ""));
        rows.push(Row(target, call, _only(ian.key), 0, Verdict.NotRecognized));
        call = abi.encodeCall(Approvals.withdraw, (open));
        _row(target, call, _only(ann.key), Approvals.NotRequester.selector);
        call = abi.encodeCall(Approvals.spendOnToken, (approved, ann.person, ann.key, wanted, 1));
        _row(target, call, _only(address(tokens)), Approvals.NotSpender.selector);
        call = abi.encodeCall(Approvals.spendOnStep, (approved, ann.person, ann.key, wanted, 1));
        _row(target, call, _only(address(workflows)), Approvals.NotSpender.selector);
    }

    function _sealRows() private {
        address target = address(seals);
        bytes4 refusal = Seals.NotOwner.selector;
        _row(target, abi.encodeCall(Seals.setAuditKey, (NORTH, AUDIT_KEY)), northOwners, refusal);
        _row(target, abi.encodeCall(Seals.lodge, (_signed(_statement(ann)))), ANYBODY, 0);
        _lodge(_statement(bob));
        _row(target, _reportCall(_statement(bob)), _only(WEST_1), refusal);
    }

    function _workflowRows() private {
        address target = address(workflows);
        uint32 plan = _setPlan(_readingPlan(1));
        bytes memory call =
            abi.encodeCall(Plans.setWorkflow, (NORTH, "study", "A process", _readingPlan(1), 0));
        _row(target, call, northOwners, Plans.NotOwner.selector);
        call = abi.encodeCall(Plans.withdrawWorkflow, (SOUTH, "study"));
        _row(target, call, _only(SOUTH_1), Plans.NotOwner.selector);

        call = abi.encodeCall(Workflows.start, (plan, ann.person, ann.record, _noMoves()));
        _annRow(target, call, Verdict.NotRecognized);
        uint40 run = _start(ann, plan);
        call = abi.encodeCall(Workflows.advance, (run, ann.person, ann.record, _moves(0, 0, "")));
        _row(target, call, _only(ann.key), Workflows.NotRunner.selector);
        call = abi.encodeCall(Workflows.abandon, (run, ann.person));
        _row(target, call, _only(ann.key), Workflows.NotRunner.selector);
    }

    function _forwarderRows() private {
        ERC2771Forwarder.ForwardRequestData[] memory batch =
            new ERC2771Forwarder.ForwardRequestData[](1);
        batch[0] = _signed(address(notary), abi.encodeCall(Notary.stamp, (bytes32(0), "")));
        address target = address(forwarder);
        _row(target, abi.encodeCall(ERC2771Forwarder.execute, (batch[0])), ANYBODY, 0);
        _row(target, abi.encodeCall(ERC2771Forwarder.executeBatch, (batch, payable(0))), ANYBODY, 0);
    }

    function _managerRow(bytes memory call) private {
        _row(address(directory), call, _only(NORTH_MANAGER), Resources.NotManager.selector);
    }

    function _charterRow(address target, bytes memory call) private {
        _row(target, call, byCharter, Governed.NotCharter.selector);
    }

    function _annRow(address target, bytes memory call, Verdict refusal) private {
        rows.push(Row(target, call, _only(ann.key), 0, refusal));
    }
}
