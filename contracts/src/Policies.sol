// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICharter} from "./Peers.sol";
import {Governed} from "./Governed.sol";
import {GENERAL, Verdict, orgOfService} from "./Types.sol";
import {Atoms} from "./lib/Atoms.sol";
import {Cases} from "./lib/Cases.sol";
import {CodeStore} from "./lib/CodeStore.sol";
import {Evaluator} from "./lib/Evaluator.sol";
import {Procedures} from "./lib/Procedures.sol";
import {Verifier} from "./lib/Verifier.sol";

// slither-disable-start incorrect-equality (no balance or clock is tested for equality)
// slither-disable-start missing-inheritance (Peers.sol says why not)

/// Services, the federation requirement, and the programs that decide them.
///
/// The program decides. Its Cedar text is only published beside it: nothing here can tell whether
/// the two agree, so whoever approves a policy must compile the text and compare.
///
/// A service may also ask for approvals. Its procedure is kept here and followed in {Approvals}.
///
/// The requirement is kept as service {GENERAL}, with the terms of the general token.
contract Policies is Governed {
    using Evaluator for Evaluator.Request;

    // Together these two let a policy be proposed and installed in one transaction of 2^24 gas.
    // A program made mostly of one- and two-byte nodes costs more to verify, and may not fit.
    uint256 public constant MAX_PROGRAM = 48_000;
    uint256 public constant MAX_POLICY_TEXT = 80_000;
    uint256 public constant MAX_ACTIONS = 64;
    uint256 public constant MAX_DELEGATION_DEPTH = 8;
    uint256 public constant MAX_LIFETIME = 3650 days;
    uint256 private constant MAX_PROCEDURE_TEXT = 16_000;
    uint256 private constant MAX_ID = 64;
    uint256 private constant MAX_NAME = 200;
    uint256 private constant MAX_DESCRIPTION = 1000;

    uint8 private constant READS_CLOCK = 1;
    uint8 private constant JUDGES_DELEGATES = 2;
    uint8 private constant ACCEPTS_GENERAL = 4;
    uint8 private constant NEEDS_APPROVAL = 8;

    enum Status {
        Unknown,
        Offered,
        Suspended,
        Withdrawn
    }

    struct Rules {
        string text;
        bytes program;
        uint32 tokenLifetime;
        uint8 delegationDepth;
    }

    struct Offer {
        string id;
        string name;
        string description;
        string[] actions;
        bool judgesDelegates;
        bool acceptsGeneral;
        Rules rules;
        // Both empty for a service that asks for no approvals. See {Procedures} for the format.
        string procedureText;
        bytes procedure;
    }

    /// One slot, because every use of a token reads it.
    struct Service {
        // The list of actions, then the program.
        address code;
        uint24 version;
        uint32 tokenLifetime;
        uint8 delegationDepth;
        uint8 flags;
        Status status;
    }

    /// What {Tokens} needs to know of a service. `policyChanges` only ever rises.
    struct Terms {
        Verdict verdict;
        uint256 policyChanges;
        uint256 tokenLifetime;
        uint256 delegationDepth;
        bool readsClock;
        bool judgesDelegates;
    }

    mapping(uint32 => Service) private _services;
    mapping(uint16 org => mapping(string id => uint32)) public serviceNumber;
    mapping(uint16 org => uint16) private _serviceCounts;
    /// The {CodeStore} of the service's procedure, or zero. Its code hash tells procedures apart.
    mapping(uint32 service => address) public procedureOf;

    event RequirementSet(uint24 version, Rules rules);
    event ServiceSet(uint32 indexed service, uint24 version, Offer offer);
    event ServiceSuspended(uint32 indexed service, address by);
    event ServiceResumed(uint32 indexed service);
    event ServiceWithdrawn(uint32 indexed service, uint24 version);

    error NotOwner(uint16 org, address account);
    error BadIdentifier(string id);
    error RepeatedAction(string action);
    error BadLifetime(uint256 lifetime);
    error DelegationTooDeep(uint256 most);
    error RequirementReadsTarget();
    error ApproverReadsTarget();
    /// A general token, and a delegate under the policy, would have had no approvals of their own.
    error ApprovalsBypassed();
    error ForeignService(uint16 org, uint32 service);
    error WrongServiceStatus(uint32 service, Status status);

    constructor(ICharter charter_) Governed(charter_) {}

    // By proposal

    /// `replaces` is the current version of the requirement, 0 the first time.
    // slither-disable-next-line reentrancy-events (only our own Directory is called)
    function setRequirement(Rules calldata rules, uint24 replaces) external onlyCharter {
        Verifier.Findings memory findings = _install(GENERAL, rules, hex"00", 0, replaces);
        if (findings.readsTarget) revert RequirementReadsTarget();
        charter.directory().noteRequirement(findings.readsClock);
        emit RequirementSet(replaces + 1, rules);
    }

    /// Offers a new service (`replaces` 0) or changes one (`replaces` its current version).
    /// A suspended service stays suspended; a withdrawn one is offered again.
    function setService(uint16 org, Offer calldata offer, uint24 replaces) external onlyCharter {
        if (!Atoms.isIdentifier(offer.id, MAX_ID)) revert BadIdentifier(offer.id);
        _requireAtMost(bytes(offer.name).length, MAX_NAME);
        _requireAtMost(bytes(offer.description).length, MAX_DESCRIPTION);
        uint32 service = serviceNumber[org][offer.id];
        if (service == 0) {
            service = serviceNumber[org][offer.id] = uint32(org) << 16 | ++_serviceCounts[org];
        }
        uint8 flags = (offer.judgesDelegates ? JUDGES_DELEGATES : 0)
            | (offer.acceptsGeneral ? ACCEPTS_GENERAL : 0);
        _requireAtMost(bytes(offer.procedureText).length, MAX_PROCEDURE_TEXT);
        // slither-disable-next-line uninitialized-local (meant to start at zero)
        address procedure;
        if (offer.procedure.length != 0) {
            if (flags != 0) revert ApprovalsBypassed();
            if (_verify(Procedures.check(offer.procedure)).readsTarget) {
                revert ApproverReadsTarget();
            }
            (procedure, flags) = (CodeStore.writeShare(offer.procedure, address(0)), NEEDS_APPROVAL);
        }
        procedureOf[service] = procedure;
        _install(service, offer.rules, _actionList(offer.actions), flags, replaces);
        emit ServiceSet(service, replaces + 1, offer);
    }

    function resumeService(uint16 org, uint32 service) external onlyCharter {
        Service storage entry = _ownService(org, service);
        if (entry.status != Status.Suspended) revert WrongServiceStatus(service, entry.status);
        entry.status = Status.Offered;
        emit ServiceResumed(service);
    }

    function withdrawService(uint16 org, uint32 service) external onlyCharter {
        Service storage entry = _ownService(org, service);
        if (entry.status == Status.Unknown || entry.status == Status.Withdrawn) {
            revert WrongServiceStatus(service, entry.status);
        }
        entry.status = Status.Withdrawn;
        // A new version, so that a change proposed earlier cannot offer it again unnoticed.
        emit ServiceWithdrawn(service, ++entry.version);
    }

    // At once

    /// The emergency stop: one owner is enough. Resuming takes a proposal.
    function suspendService(uint32 service) external {
        uint16 org = orgOfService(service);
        if (!charter.isOwner(org, msg.sender)) revert NotOwner(org, msg.sender);
        Service storage entry = _services[service];
        if (entry.status != Status.Offered) revert WrongServiceStatus(service, entry.status);
        entry.status = Status.Suspended;
        emit ServiceSuspended(service, msg.sender);
    }

    // Views

    function versionOf(uint32 service) external view returns (uint24) {
        return _services[service].version;
    }

    function termsOf(uint32 service) external view returns (Terms memory terms) {
        Service storage entry = _services[service];
        uint8 flags = entry.flags;
        terms.policyChanges = entry.version;
        terms.tokenLifetime = entry.tokenLifetime;
        terms.delegationDepth = entry.delegationDepth;
        terms.verdict = _availability(entry.status);
        terms.readsClock = flags & READS_CLOCK != 0;
        terms.judgesDelegates = flags & JUDGES_DELEGATES != 0;
    }

    /// The {CodeStore} of the service's actions (a count, then four bytes each) and its program.
    function codeOf(uint32 service) external view returns (address) {
        return _services[service].code;
    }

    /// Whether a program's result depends on nothing but the person's effective record. Reverts if
    /// it is malformed.
    function isSteady(bytes calldata program) external view returns (bool) {
        Verifier.Findings memory findings = _verify(program);
        return !(findings.readsClock || findings.readsTarget);
    }

    /// Whether the service takes a general token that was delegated `hops` times for `action`.
    function admitsGeneral(uint32 service, bytes4 action, uint256 hops)
        external
        view
        returns (Verdict verdict)
    {
        if (service == GENERAL) return Verdict.UnknownService;
        uint256 program;
        (verdict, program,) = _load(service);
        if (verdict != Verdict.Allowed) return verdict;
        Service storage entry = _services[service];
        if (entry.flags & ACCEPTS_GENERAL == 0) return Verdict.GeneralNotAccepted;
        if (!Evaluator.lists(program, action)) return Verdict.UnknownAction;
        // No policy was applied to a general token's delegate, so a service that asks for it refuses.
        uint256 most = entry.flags & JUDGES_DELEGATES == 0 ? entry.delegationDepth : 0;
        if (hops > most) return Verdict.DelegationForbidden;
    }

    /// Judges by the requirement and then, unless `service` is {GENERAL}, by the service's policy.
    /// The caller must have had the Directory authenticate the records, and made the person's
    /// {Effective}. `member` is their {memberOf}. Approvals are left to the caller.
    function judge(
        uint32 service,
        bytes4 action,
        uint256 member,
        bytes calldata person,
        bytes calldata resource,
        uint40 time
    ) public view returns (Verdict verdict) {
        (Verdict available, uint256 start, uint256 end) = _load(service);
        if (available != Verdict.Allowed) return available;
        Evaluator.Request memory request = Evaluator.newRequest(charter, time);
        request.setPerson(person, member);
        if (service == GENERAL) {
            return action == 0 ? _byRequirement(request, start, end) : Verdict.UnknownAction;
        }

        (Verdict agreed, uint256 first, uint256 last) = _load(GENERAL);
        if (agreed != Verdict.Allowed) return agreed;
        verdict = _byRequirement(request, first, last);
        if (verdict != Verdict.Allowed) return verdict;
        request.setResource(resource);
        (request.action, request.provider) = (action, orgOfService(service));
        return _byPolicy(request, start, end);
    }

    /// {judge} now, with the two terms that a first token needs, to save each request a call.
    /// Where nothing but approvals is missing, the verdict is ApprovalRequired.
    function judgeRequest(
        uint32 service,
        bytes4 action,
        uint256 member,
        bytes calldata person,
        bytes calldata resource
    ) external view returns (Verdict verdict, uint256 policyChanges, uint256 tokenLifetime) {
        verdict = judge(service, action, member, person, resource, uint40(block.timestamp));
        Service storage entry = _services[service];
        return (_awaiting(entry, verdict), entry.version, entry.tokenLifetime);
    }

    /// Evaluates each `wanted` rule of a verified program that reads no target, by itself and now.
    /// The person is as for {judge}. Bit 0 stands for the first rule.
    /// @return qualified whether they meet the requirement, if asked to `qualify` them
    /// @return holding the rules whose condition holds
    /// @return failing those whose condition could not be evaluated
    function assess(
        bytes memory program,
        uint256 wanted,
        bool qualify,
        uint256 member,
        bytes calldata person
    ) external view returns (bool qualified, uint256 holding, uint256 failing) {
        Evaluator.Request memory request = Evaluator.newRequest(charter, block.timestamp);
        request.setPerson(person, member);
        if (qualify) {
            (Verdict agreed, uint256 first, uint256 last) = _load(GENERAL);
            // Equivalent mutant: `agreed ==`, since a missing requirement permits nobody.
            qualified = agreed == Verdict.Allowed
                && _byRequirement(request, first, last) == Verdict.Allowed;
        }
        (uint256 start, uint256 end) = Atoms.bounds(program);
        (holding, failing) = request.assess(start, end, wanted);
    }

    /// {judgeRequest} for many {Cases}. Returns a verdict byte for each.
    function judgeMany(
        uint32 service,
        uint256[] memory members,
        bytes[] memory people,
        bytes[] memory resources,
        bytes calldata cases,
        uint40 time
    ) external view returns (bytes memory verdicts) {
        Evaluator.Request memory request = Evaluator.newRequest(charter, time);
        Verdict[] memory qualified = _qualify(request, members, people);
        (Verdict available, uint256 start, uint256 end) = _load(service);

        request.provider = orgOfService(service);
        verdicts = new bytes(cases.length / 8);
        // The places of the records that the request holds: neighbouring cases often share them.
        (uint256 person, uint256 resource) = (type(uint256).max, type(uint256).max);
        for (uint256 i; i < verdicts.length; ++i) {
            uint256 entry = Cases.entryAt(cases, i);
            Verdict verdict = qualified[Cases.person(entry)];
            if (available != Verdict.Allowed) {
                verdict = available;
            } else if (service == GENERAL) {
                if (Cases.action(entry) != 0) verdict = Verdict.UnknownAction;
            } else if (verdict == Verdict.Allowed) {
                if (person != Cases.person(entry)) {
                    person = Cases.person(entry);
                    request.setPerson(people[person], members[person]);
                }
                if (resource != Cases.resource(entry)) {
                    resource = Cases.resource(entry);
                    request.setResource(resources[resource]);
                }
                request.action = Cases.action(entry);
                verdict = _awaiting(_services[service], _byPolicy(request, start, end));
            }
            verdicts[i] = bytes1(uint8(verdict));
        }
    }

    // Internals

    /// The requirement's verdict on each person. An empty record stands for someone unknown.
    function _qualify(
        Evaluator.Request memory request,
        uint256[] memory members,
        bytes[] memory people
    ) private view returns (Verdict[] memory verdicts) {
        verdicts = new Verdict[](people.length);
        (Verdict available, uint256 start, uint256 end) = _load(GENERAL);
        for (uint256 i; i < people.length; ++i) {
            if (people[i].length == 0) continue;
            request.setPerson(people[i], members[i]);
            verdicts[i] =
                available == Verdict.Allowed ? _byRequirement(request, start, end) : available;
        }
    }

    function _byRequirement(Evaluator.Request memory request, uint256 start, uint256 end)
        private
        view
        returns (Verdict)
    {
        bool met = request.decide(start + 1, end) == Verdict.Allowed;
        return met ? Verdict.Allowed : Verdict.RequirementUnmet;
    }

    function _byPolicy(Evaluator.Request memory request, uint256 start, uint256 end)
        private
        view
        returns (Verdict)
    {
        if (!Evaluator.lists(start, request.action)) return Verdict.UnknownAction;
        unchecked {
            return request.decide(start + 1 + 4 * Atoms.byteAt(start), end);
        }
    }

    function _awaiting(Service storage entry, Verdict verdict) private view returns (Verdict) {
        bool waits = verdict == Verdict.Allowed && entry.flags & NEEDS_APPROVAL != 0;
        return waits ? Verdict.ApprovalRequired : verdict;
    }

    function _verify(bytes calldata program) private view returns (Verifier.Findings memory) {
        return Verifier.check(program, charter.directory().attributeTypes());
    }

    /// Whether the service is on offer, and the span of its actions and program in memory.
    function _load(uint32 service) private view returns (Verdict, uint256 start, uint256 end) {
        Service storage entry = _services[service];
        (Status status, address code) = (entry.status, entry.code);
        (start, end) = CodeStore.read(code);
        return (_availability(status), start, end);
    }

    function _availability(Status status) private pure returns (Verdict) {
        if (status == Status.Offered) return Verdict.Allowed;
        return status == Status.Suspended ? Verdict.ServiceSuspended : Verdict.UnknownService;
    }

    function _install(
        uint32 service,
        Rules calldata rules,
        bytes memory actions,
        uint8 flags,
        uint24 replaces
    ) private returns (Verifier.Findings memory findings) {
        Service storage entry = _services[service];
        _requireCurrent(replaces, entry.version);
        _requireAtMost(bytes(rules.text).length, MAX_POLICY_TEXT);
        _requireAtMost(rules.program.length, MAX_PROGRAM);
        if (rules.tokenLifetime == 0 || rules.tokenLifetime > MAX_LIFETIME) {
            revert BadLifetime(rules.tokenLifetime);
        }
        if (rules.delegationDepth > MAX_DELEGATION_DEPTH) {
            revert DelegationTooDeep(MAX_DELEGATION_DEPTH);
        }
        findings = _verify(rules.program);

        entry.code = CodeStore.write(bytes.concat(actions, rules.program));
        entry.version = replaces + 1;
        entry.tokenLifetime = rules.tokenLifetime;
        entry.delegationDepth = rules.delegationDepth;
        entry.flags = findings.readsClock ? flags | READS_CLOCK : flags;
        if (entry.status != Status.Suspended) entry.status = Status.Offered;
    }

    function _actionList(string[] calldata actions) private pure returns (bytes memory list) {
        if (actions.length == 0) revert BadLength(0, MAX_ACTIONS);
        _requireAtMost(actions.length, MAX_ACTIONS);
        list = new bytes(1);
        for (uint256 i; i < actions.length; ++i) {
            _requireText(actions[i], MAX_ID);
            bytes4 action = bytes4(keccak256(bytes(actions[i])));
            // slither-disable-next-line unused-return (only part of the tuple is needed)
            (uint256 start,) = Atoms.bounds(list);
            if (Evaluator.lists(start, action)) revert RepeatedAction(actions[i]);
            list = bytes.concat(list, action);
            list[0] = bytes1(uint8(i + 1));
        }
    }

    function _ownService(uint16 org, uint32 service) private view returns (Service storage) {
        if (orgOfService(service) != org) revert ForeignService(org, service);
        return _services[service];
    }
}
// slither-disable-end incorrect-equality,missing-inheritance
