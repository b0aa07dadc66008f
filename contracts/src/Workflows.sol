// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

import {Approvals} from "./Approvals.sol";
import {Directory} from "./Directory.sol";
import {ICharter} from "./Peers.sol";
import {Plans} from "./Plans.sol";
import {Policies} from "./Policies.sol";
import {GENERAL, Target, Verdict, memberOf} from "./Types.sol";
import {CodeStore} from "./lib/CodeStore.sol";
import {Effective} from "./lib/Effective.sol";
import {Ops} from "./lib/Ops.sol";

// slither-disable-start incorrect-equality (no balance or clock is tested for equality)
// slither-disable-start reentrancy-benign,reentrancy-events (only our own Approvals is called)
// slither-disable-start uninitialized-local (they are meant to start at zero)
// slither-disable-start unused-return (only part of each tuple is needed)

/// Takes a person through a workflow, and records the decision on each step. A step is decided
/// exactly as a request for its token would be, but issues none.
///
/// A run remembers the results of the conditions that its plan has had evaluated. They are dropped
/// when the person, the requirement or an attribute changes or ends, and are not used for a step
/// whose policy has changed since the plan. Whatever they do not settle, the provider's program does.
/// A result is only ever read by a step whose own rules hold that condition.
contract Workflows is Plans, ERC2771Context {
    enum Known {
        Nothing,
        Met,
        Unmet
    }

    /// One slot. Its person and its holder are part of the key that it is filed under.
    struct Run {
        uint32 plan;
        uint8 state;
        // The Directory's count of changes when the results below were found
        uint40 basis;
        // The last day before one of the person's attributes ends; 0 if none will.
        uint16 sureThrough;
        Known requirement;
        // A bit for each condition
        uint64 evaluated;
        uint64 holding;
    }

    struct Move {
        uint8 step;
        // The request for approval to spend, or 0
        uint40 approval;
        bytes resourceRecord;
    }

    /// What the moves of one transaction share.
    struct Sitting {
        uint40 id;
        uint112 person;
        address holder;
        Run run;
        bytes plan;
        // The person's effective record, once it has been authenticated
        bytes record;
    }

    Directory public immutable directory;
    Approvals public immutable approvals;

    /// Starts at 1 so that the first run costs no more than the others.
    uint40 public nextRun = 1;
    mapping(bytes32 => Run) private _runs;

    event RunStarted(uint40 indexed run, uint32 indexed plan, uint112 indexed person, address by);
    /// `person` is 0 when the sender did not prove to be anyone.
    event RunRefused(uint32 indexed plan, uint112 indexed person, address by, Verdict verdict);
    /// `remembered` tells whether the plan's results decided, or the provider's program.
    event StepDecided(
        uint40 indexed run,
        uint112 indexed person,
        address by,
        uint8 step,
        Target target,
        Verdict verdict,
        bool remembered
    );
    event RunAbandoned(uint40 indexed run, uint112 indexed person, address by);

    error NotRunner(uint40 run, address account);

    constructor(
        ICharter charter_,
        Directory directory_,
        Policies policies_,
        Approvals approvals_,
        address forwarder_
    ) Plans(charter_, policies_) ERC2771Context(forwarder_) {
        directory = directory_;
        approvals = approvals_;
    }

    /// Starts a run as `person`, and makes its first `moves`, if any, as {advance} does.
    function start(uint32 plan, uint112 person, bytes calldata record, Move[] calldata moves)
        external
        returns (Verdict verdict, uint40 id)
    {
        if (!_plans[plan].current) revert NoSuchPlan(plan);
        Sitting memory sitting;
        (sitting.person, sitting.holder, sitting.run.plan) = (person, _msgSender(), plan);
        verdict = _identify(sitting, record);
        if (verdict != Verdict.Allowed) {
            uint112 proven = verdict == Verdict.NotRecognized ? 0 : person;
            emit RunRefused(plan, proven, sitting.holder, verdict);
            return (verdict, 0);
        }
        id = sitting.id = nextRun++;
        emit RunStarted(id, plan, person, sitting.holder);
        verdict = _advance(sitting, record, moves);
    }

    /// Takes steps of one's run in order, and stops at the first that is refused. That one can be
    /// tried again, or another taken in its place.
    function advance(uint40 id, uint112 person, bytes calldata record, Move[] calldata moves)
        external
        returns (Verdict)
    {
        Sitting memory sitting;
        (sitting.id, sitting.person, sitting.holder) = (id, person, _msgSender());
        sitting.run = _runs[_key(id, person, sitting.holder)];
        if (sitting.run.plan == 0) revert NotRunner(id, sitting.holder);
        return _advance(sitting, record, moves);
    }

    function abandon(uint40 id, uint112 person) external {
        bytes32 key = _key(id, person, _msgSender());
        if (_runs[key].plan == 0) revert NotRunner(id, _msgSender());
        delete _runs[key];
        emit RunAbandoned(id, person, _msgSender());
    }

    /// Its `plan` is 0 unless the run is this person's, with this key, and not abandoned.
    function runOf(uint40 id, uint112 person, address holder) external view returns (Run memory) {
        return _runs[_key(id, person, holder)];
    }

    // Internals

    function _advance(Sitting memory sitting, bytes calldata record, Move[] calldata moves)
        private
        returns (Verdict verdict)
    {
        sitting.plan = CodeStore.readShare(_plans[sitting.run.plan].code);
        verdict = Verdict.Allowed;
        for (uint256 i; i < moves.length && verdict == Verdict.Allowed; ++i) {
            verdict = _take(sitting, record, moves[i]);
        }
        _runs[_key(sitting.id, sitting.person, sitting.holder)] = sitting.run;
    }

    function _take(Sitting memory sitting, bytes calldata record, Move calldata move)
        private
        returns (Verdict verdict)
    {
        (uint256 place, uint256 end) = _stepAt(sitting.plan, move.step);
        bytes32 step = _wordAt(sitting.plan, place);
        Target memory target =
            Target(uint32(bytes4(step << 16)), bytes4(step << 48), uint32(bytes4(step << 80)));
        bool remembered;
        if (uint8(step[0]) != sitting.run.state) {
            verdict = Verdict.OutOfTurn;
        } else {
            if (uint8(step[17]) & PLANNED != 0 && move.resourceRecord.length == 0) {
                verdict = _byPlan(sitting, record, step, place, end);
            }
            remembered = verdict != Verdict.Undecided;
            if (!remembered) verdict = _byProvider(sitting, record, target, move.resourceRecord);
        }
        if (verdict == Verdict.ApprovalRequired && move.approval != 0) {
            verdict = approvals.spendOnStep(
                move.approval, sitting.person, sitting.holder, target, sitting.id
            );
        }
        if (verdict == Verdict.Allowed) sitting.run.state = uint8(step[1]);
        emit StepDecided(
            sitting.id, sitting.person, sitting.holder, move.step, target, verdict, remembered
        );
    }

    /// The same calls as {Tokens.request} makes.
    function _byProvider(
        Sitting memory sitting,
        bytes calldata record,
        Target memory target,
        bytes calldata resourceRecord
    ) private view returns (Verdict verdict) {
        uint256 ranked;
        (verdict,,, ranked) = directory.screen(
            sitting.person,
            sitting.holder,
            record,
            target.service,
            target.resource,
            resourceRecord,
            true
        );
        if (verdict != Verdict.Allowed) return verdict;
        if (sitting.record.length == 0) {
            sitting.record = Effective.recordAt(directory, record, ranked, block.timestamp);
        }
        (verdict,,) = policies.judgeRequest(
            target.service,
            target.action,
            memberOf(sitting.person, sitting.holder),
            sitting.record,
            resourceRecord
        );
    }

    /// Undecided unless the remembered results settle the step, whose rules follow `place`.
    function _byPlan(
        Sitting memory sitting,
        bytes calldata record,
        bytes32 step,
        uint256 place,
        uint256 end
    ) private view returns (Verdict verdict) {
        uint32 service = uint32(bytes4(step << 16));
        (Verdict standing, uint256 changes,, bool readsClock) =
            directory.standing(sitting.person, sitting.holder, service, 0, block.timestamp);
        if (standing != Verdict.Allowed || readsClock) return Verdict.Undecided;
        Policies.Terms memory terms = policies.termsOf(service);
        bool asPlanned = terms.policyChanges == uint24(bytes3(step << 112));
        if (terms.verdict != Verdict.Allowed || !asPlanned) return Verdict.Undecided;

        Run memory run = sitting.run;
        bool lapsed = run.sureThrough != 0 && block.timestamp / 1 days > run.sureThrough;
        if (run.basis != changes || lapsed) {
            (run.basis, run.sureThrough) = (uint40(changes), 0);
            (run.requirement, run.evaluated, run.holding) = (Known.Nothing, 0, 0);
        }
        _evaluate(sitting, record, uint32(bytes4(step << 144)));
        if (run.requirement == Known.Nothing) return Verdict.Undecided;
        if (run.requirement == Known.Unmet) return Verdict.RequirementUnmet;

        verdict = _recall(sitting, place + STEP_SIZE, end);
        bool waits = verdict == Verdict.Allowed && uint8(step[17]) & NEEDS_APPROVAL != 0;
        if (waits) verdict = Verdict.ApprovalRequired;
    }

    /// Evaluates those of the `groups` that are not remembered in full. A condition that cannot be
    /// evaluated stays unknown, which leaves it to the program of a step that needs it.
    function _evaluate(Sitting memory sitting, bytes calldata record, uint256 groups) private view {
        Run memory run = sitting.run;
        for (uint256 place = 2; groups != 0; (groups, place) = (groups >> 1, place + GROUP_SIZE)) {
            if (groups & 1 == 0) continue;
            bytes32 group = _wordAt(sitting.plan, place);
            uint64 members = uint64(bytes8(group << 160));
            if (run.evaluated & members == members) continue;
            if (sitting.record.length == 0 && _identify(sitting, record) != Verdict.Allowed) {
                return;
            }
            // The record may have been authenticated by an earlier move; it is the same one.
            (, run.sureThrough) = Effective.endings(record, block.timestamp);

            bool qualify = run.requirement == Known.Nothing;
            (bool qualified, uint256 holding, uint256 failing) = policies.assess(
                CodeStore.readShare(address(bytes20(group))),
                type(uint256).max,
                qualify,
                memberOf(sitting.person, sitting.holder),
                sitting.record
            );
            if (qualify) run.requirement = qualified ? Known.Met : Known.Unmet;
            run.evaluated |= _spread(~failing, members);
            run.holding |= _spread(holding, members);
        }
    }

    /// Decides as {Evaluator.decide} does, by the stored rules between `place` and `end`.
    function _recall(Sitting memory sitting, uint256 place, uint256 end)
        private
        pure
        returns (Verdict verdict)
    {
        verdict = Verdict.NoRulePermits;
        for (; place < end; place += RULE_SIZE) {
            bytes32 rule = _wordAt(sitting.plan, place);
            uint64 members = uint64(bytes8(rule << 8));
            if (sitting.run.evaluated & members != members) return Verdict.Undecided;
            if (sitting.run.holding & members != members) continue;
            if (uint8(rule[0]) != Ops.PERMIT) return Verdict.RuleForbids;
            verdict = Verdict.Allowed;
        }
    }

    /// Fills in the effective record, if the sender is the person and may act now.
    function _identify(Sitting memory sitting, bytes calldata record)
        private
        view
        returns (Verdict verdict)
    {
        uint256 ranked;
        (verdict,,, ranked) =
            directory.screen(sitting.person, sitting.holder, record, GENERAL, 0, "", false);
        if (verdict == Verdict.Allowed) {
            sitting.record = Effective.recordAt(directory, record, ranked, block.timestamp);
        }
    }

    /// Moves the low `bits`, in order, to the places of the `members`.
    function _spread(uint256 bits, uint256 members) private pure returns (uint64 spread) {
        assembly ("memory-safe") {
            for {} members { bits := shr(1, bits) } {
                let lowest := and(members, sub(0, members))
                spread := or(spread, mul(lowest, and(bits, 1)))
                members := xor(members, lowest)
            }
        }
    }

    function _stepAt(bytes memory plan, uint8 index) private pure returns (uint256, uint256) {
        if (index >= uint8(plan[0])) revert BadStep(index);
        bytes32 places = _wordAt(plan, 2 + GROUP_SIZE * uint8(plan[1]) + 2 * uint256(index));
        return (uint16(bytes2(places)), uint16(bytes2(places << 16)));
    }

    function _wordAt(bytes memory data, uint256 place) private pure returns (bytes32 word) {
        assembly ("memory-safe") {
            word := mload(add(add(data, 32), place))
        }
    }

    function _key(uint40 id, uint112 person, address holder) private pure returns (bytes32) {
        return keccak256(abi.encode(id, person, holder));
    }
}
// slither-disable-end incorrect-equality
// slither-disable-end reentrancy-benign,reentrancy-events
// slither-disable-end uninitialized-local
// slither-disable-end unused-return
