// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICharter} from "./Peers.sol";
import {Policies} from "./Policies.sol";
import {GENERAL, Target, Verdict} from "./Types.sol";
import {Versioned} from "./Versioned.sol";
import {Atoms} from "./lib/Atoms.sol";
import {CodeStore} from "./lib/CodeStore.sol";
import {Evaluator} from "./lib/Evaluator.sol";
import {Ops} from "./lib/Ops.sol";

// slither-disable-start uninitialized-local (they are meant to start at zero)

/// Workflows and the plans by which their policies are evaluated. Part of {Workflows}.
///
/// A plan cuts the providers' rules into conditions, and gathers those in groups, each of which is
/// stored as a program. Nothing in it is taken on trust: the conditions given for a step must spell,
/// byte for byte, the rules of its provider's program, and which rules those are and what they do is
/// read from that program. So a plan can make a run dearer, but cannot change a decision, and one
/// owner is enough to set it.
///
/// A plan is stored as
///
///     plan  = step count, group count, group*, the place (2) of each step and of the end, step*
///     group = the CodeStore of its program (20), its conditions (8)
///     step  = from, to, service (4), action (4), resource (4), the policy's version (3), flags,
///             groups (4), rule*
///     rule  = effect, its conditions (8)
abstract contract Plans is Versioned {
    uint256 public constant MAX_STEPS = 64;
    uint256 public constant MAX_CONDITIONS = 64;
    uint256 public constant MAX_GROUPS = 32;
    uint256 private constant MAX_ID = 64;
    uint256 private constant MAX_TEXT = 32_000;
    // Of all conditions together, and of a stored plan
    uint256 private constant MAX_SIZE = 24_000;

    uint256 internal constant GROUP_SIZE = 28;
    uint256 internal constant STEP_SIZE = 22;
    uint256 internal constant RULE_SIZE = 9;
    uint8 internal constant PLANNED = 1;
    uint8 internal constant NEEDS_APPROVAL = 2;

    /// A run starts in state 0, and is complete in a state that no step leaves.
    struct Step {
        uint8 from;
        uint8 to;
        Target target;
        // False leaves the step to the provider's program, as if there were no plan.
        bool planned;
        // A bit for each group to evaluate before this step, unless its results are remembered
        uint32 groups;
        // A byte for each condition, in the order in which the action's rules hold them
        bytes spelling;
    }

    struct Plan {
        // Each is one or more boolean nodes, all of which must hold. They may read only the person.
        bytes[] conditions;
        // Each has a bit for each of its conditions.
        uint64[] groups;
        Step[] steps;
    }

    struct Stored {
        address code;
        // Whether runs may start. Those that have started keep their plan.
        bool current;
    }

    ICharter public immutable charter;
    Policies public immutable policies;

    uint32 public planCount;
    /// The workflow's newest plan, even if it has been withdrawn.
    mapping(uint16 org => mapping(string id => uint32)) public planOf;
    mapping(uint32 => Stored) internal _plans;

    /// `text` is the process as its owner wrote it. Consoles compare it with the plan's steps.
    event WorkflowSet(
        uint32 indexed plan, uint16 indexed org, address by, string id, string text, Plan outline
    );
    event WorkflowWithdrawn(uint32 indexed plan, uint16 indexed org, address by);

    error NotOwner(uint16 org, address account);
    error BadIdentifier(string id);
    error Superseded(uint256 proposedAgainst, uint256 current);
    error NoSuchPlan(uint32 plan);
    error BadStep(uint256 step);
    error BadGroup(uint256 group);
    /// A condition reads the clock, endorsements, a sealed value, the action or the resource.
    error UnsteadyCondition();
    error PolicyDiffers(uint256 step);

    constructor(ICharter charter_, Policies policies_) {
        charter = charter_;
        policies = policies_;
    }

    /// Adds a workflow (`replaces` 0), or gives it a new process or plan (`replaces` its last).
    function setWorkflow(
        uint16 org,
        string calldata id,
        string calldata text,
        Plan calldata outline,
        uint32 replaces
    ) external returns (uint32 plan) {
        _requireOwner(org);
        if (!Atoms.isIdentifier(id, MAX_ID)) revert BadIdentifier(id);
        _requireText(text, MAX_TEXT);
        if (replaces != planOf[org][id]) revert Superseded(replaces, planOf[org][id]);

        _plans[replaces].current = false;
        plan = planOf[org][id] = ++planCount;
        _plans[plan] = Stored(CodeStore.writeShare(_compile(outline), address(0)), true);
        emit WorkflowSet(plan, org, msg.sender, id, text, outline);
    }

    function withdrawWorkflow(uint16 org, string calldata id) external {
        _requireOwner(org);
        uint32 plan = planOf[org][id];
        if (!_plans[plan].current) revert NoSuchPlan(plan);
        _plans[plan].current = false;
        emit WorkflowWithdrawn(plan, org, msg.sender);
    }

    function _compile(Plan calldata outline) private returns (bytes memory code) {
        uint256 count = outline.steps.length;
        if (count == 0) revert BadLength(0, MAX_STEPS);
        _requireAtMost(count, MAX_STEPS);
        code = abi.encodePacked(uint8(count), uint8(outline.groups.length), _storeGroups(outline));

        uint256 first = code.length + 2 * (count + 1);
        bytes memory steps;
        for (uint256 i; i < count; ++i) {
            code = abi.encodePacked(code, uint16(first + steps.length));
            steps = bytes.concat(steps, _compileStep(outline, i));
        }
        code = abi.encodePacked(code, uint16(first + steps.length), steps);
        _requireAtMost(code.length, MAX_SIZE);
    }

    function _storeGroups(Plan calldata outline) private returns (bytes memory table) {
        uint256 count = outline.conditions.length;
        _requireAtMost(count, MAX_CONDITIONS);
        _requireAtMost(outline.groups.length, MAX_GROUPS);
        if (count != 0) {
            // Verifying each as whole nodes is what lets equal bytes stand for equal meaning.
            bytes memory all = _program(outline.conditions, type(uint64).max);
            _requireAtMost(all.length, MAX_SIZE);
            if (!policies.isSteady(all)) revert UnsteadyCondition();
        }
        for (uint256 i; i < outline.groups.length; ++i) {
            uint64 members = outline.groups[i];
            if (members == 0 || members >> count != 0) revert BadGroup(i);
            address program =
                CodeStore.writeShare(_program(outline.conditions, members), address(0));
            table = abi.encodePacked(table, program, members);
        }
    }

    /// A rule for each of the `members`, in order.
    function _program(bytes[] calldata conditions, uint256 members)
        private
        pure
        returns (bytes memory program)
    {
        program = abi.encodePacked(uint8(Ops.FORMAT));
        for (uint256 i; i < conditions.length; ++i) {
            if (members >> i & 1 == 0) continue;
            bytes calldata nodes = conditions[i];
            program = abi.encodePacked(
                program,
                uint16(Ops.PERMIT << 8),
                uint16(nodes.length + 3),
                uint8(Ops.ALL),
                uint16(nodes.length),
                nodes
            );
        }
    }

    function _compileStep(Plan calldata outline, uint256 index)
        private
        view
        returns (bytes memory)
    {
        Step calldata step = outline.steps[index];
        Target calldata target = step.target;
        Policies.Terms memory terms = policies.termsOf(target.service);
        bool fit = step.from < step.to && target.service != GENERAL
            && terms.verdict != Verdict.UnknownService && step.groups >> outline.groups.length == 0;
        // A resource's record is checked at each request, which only the direct way does.
        if (!fit || (step.planned && target.resource != 0)) revert BadStep(index);

        uint8 flags = (step.planned ? PLANNED : 0)
            | (policies.procedureOf(target.service) == address(0) ? 0 : NEEDS_APPROVAL);
        return abi.encodePacked(
            abi.encodePacked(step.from, step.to, target.service, target.action, target.resource),
            uint24(terms.policyChanges),
            flags,
            step.groups,
            step.planned ? _rulesOf(outline, index) : bytes("")
        );
    }

    /// The effect and the conditions of each of the provider's rules that covers the step's action.
    function _rulesOf(Plan calldata outline, uint256 index)
        private
        view
        returns (bytes memory rules)
    {
        Step calldata step = outline.steps[index];
        (uint256 cursor, uint256 end) = CodeStore.read(policies.codeOf(step.target.service));
        if (!Evaluator.lists(cursor, step.target.action)) revert BadStep(index);
        bytes calldata spelling = step.spelling;
        for (cursor += 2 + 4 * Atoms.byteAt(cursor); cursor < end;) {
            uint256 rule = cursor;
            uint256 actions = Atoms.byteAt(rule + 1);
            uint256 body;
            (body, cursor) = Atoms.spanAt(rule + 2 + 4 * actions);
            if (actions != 0 && !Evaluator.lists(rule + 1, step.target.action)) continue;

            if (Atoms.byteAt(body) == Ops.ALL) body += 3;
            uint64 members;
            while (body < cursor) {
                if (spelling.length == 0) revert PolicyDiffers(index);
                uint8 condition = uint8(spelling[0]);
                if (!_spells(outline.conditions[condition], body, cursor)) {
                    revert PolicyDiffers(index);
                }
                body += outline.conditions[condition].length;
                members |= uint64(1 << condition);
                spelling = spelling[1:];
            }
            rules = abi.encodePacked(rules, uint8(Atoms.byteAt(rule)), members);
        }
        if (spelling.length != 0) revert PolicyDiffers(index);
    }

    /// Whether the span starts with `nodes`.
    function _spells(bytes calldata nodes, uint256 start, uint256 end) private pure returns (bool) {
        bytes32 found;
        assembly ("memory-safe") {
            found := keccak256(start, nodes.length)
        }
        return start + nodes.length <= end && found == keccak256(nodes);
    }

    function _requireOwner(uint16 org) private view {
        if (!charter.isOwner(org, msg.sender)) revert NotOwner(org, msg.sender);
    }
}
// slither-disable-end uninitialized-local
