// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Directory} from "./Directory.sol";
import {ICharter} from "./Peers.sol";
import {Policies} from "./Policies.sol";
import {GENERAL, Target, Verdict, memberOf, orgOfPerson} from "./Types.sol";
import {Versioned} from "./Versioned.sol";
import {CodeStore} from "./lib/CodeStore.sol";
import {Effective} from "./lib/Effective.sol";
import {Procedures} from "./lib/Procedures.sol";

// slither-disable-start uninitialized-local (they are meant to start at zero)
// slither-disable-start unused-return (only part of each tuple is needed)

/// Follows each request for approval through its service's procedure (see {Procedures}).
///
/// A request has a track for each of its targets. It has several when a workflow lets the approvers
/// choose between services: an approval then moves every track that waits for it, if its giver
/// meets that service's own condition.
///
/// A track in a final state can be spent on one token and on one step of a workflow, until the
/// request expires. It grants nothing by itself: the policy is judged when it is spent. It is void
/// if the service has another procedure by then, or if any approver has been changed in any way or
/// may no longer act. An approver's attributes are judged once, when they approve.
///
/// Nobody approves their own request, or gives two approvals of one, whether as the same person or
/// with the same key. Two people who agree, or one whom a manager has enrolled twice, can.
contract Approvals is Versioned, ERC2771Context {
    using Procedures for bytes;

    uint256 public constant MAX_TRACKS = 8;
    uint256 public constant MAX_APPROVERS = 8;
    /// The state of a track that has been rejected.
    uint8 public constant REJECTED = type(uint8).max;
    uint256 private constant MAX_REASON = 500;

    struct Track {
        uint32 service;
        bytes4 action;
        uint32 resource;
        // The start of the code hash of the procedure that it follows
        bytes16 procedure;
        uint8 state;
        bool spentOnToken;
        bool spentOnStep;
    }

    struct Request {
        address holder;
        uint40 expiresAt;
        // The sum of the approvers' versions, which only rise. It may wrap: it need only differ.
        uint32 basis;
        uint8 trackCount;
        uint8 approverCount;
        bool withdrawn;
        uint112 person;
        // Sixteen bits for each approver, the first lowest
        uint128 approverOrgs;
        Track[MAX_TRACKS] tracks;
        // Each is the low 96 bits of the approver's number, then their key.
        uint256[MAX_APPROVERS] approvers;
    }

    /// Someone who has shown who they are, with their effective record.
    struct Caller {
        uint112 person;
        address key;
        bytes record;
    }

    ICharter public immutable charter;
    Directory public immutable directory;
    Policies public immutable policies;

    /// Starts at 1, so that 0 can stand for no request.
    uint40 public nextRequest = 1;
    mapping(uint40 => Request) private _requests;

    event ApprovalAsked(
        uint40 indexed request,
        uint112 indexed person,
        address by,
        Target[] targets,
        uint40 expiresAt,
        string reason
    );
    /// `person` is 0 when the sender did not prove to be anyone.
    event AskRefused(uint112 indexed person, address by, Target target, Verdict verdict);
    /// `person` is the approver. `states` has a byte for each track, as it stands afterwards.
    event ApprovalAnswered(
        uint40 indexed request,
        uint112 indexed person,
        address by,
        bytes4 step,
        bool approved,
        bytes states,
        string reason
    );
    event AnswerRefused(
        uint40 indexed request, uint112 indexed person, address by, bytes4 step, Verdict verdict
    );
    event ApprovalWithdrawn(uint40 indexed request, address by);
    /// Comes just before the event of the token or the step. One of `token` and `run` is 0.
    event ApprovalSpent(
        uint40 indexed request, address by, uint8 track, uint40 indexed token, uint40 indexed run
    );

    error NotSpender(address account);
    error NotRequester(uint40 request, address account);
    error AlreadyWithdrawn(uint40 request);
    error NeedsNoApproval(uint32 service);
    error RepeatedTarget(uint32 service);
    error TooManyApprovers(uint256 most);

    constructor(ICharter charter_, Directory directory_, Policies policies_, address forwarder_)
        ERC2771Context(forwarder_)
    {
        charter = charter_;
        directory = directory_;
        policies = policies_;
    }

    /// Asks, as `person`, for the approvals of each target. The shortest time limit holds for all.
    function ask(
        uint112 person,
        bytes calldata record,
        Target[] calldata targets,
        string calldata reason
    ) external returns (Verdict verdict, uint40 id) {
        if (targets.length == 0) revert BadLength(0, MAX_TRACKS);
        _requireAtMost(targets.length, MAX_TRACKS);
        _requireAtMost(bytes(reason).length, MAX_REASON);
        address by = _msgSender();
        (verdict,,,) = directory.screen(person, by, record, GENERAL, 0, "", false);
        if (verdict != Verdict.Allowed) {
            emit AskRefused(_proven(person, verdict), by, targets[0], verdict);
            return (verdict, 0);
        }

        id = nextRequest++;
        Request storage request = _requests[id];
        uint256 limit = type(uint32).max;
        for (uint256 i; i < targets.length; ++i) {
            Target calldata target = targets[i];
            address procedure = policies.procedureOf(target.service);
            if (procedure == address(0)) revert NeedsNoApproval(target.service);
            if (_trackOf(request, target, i) != i) revert RepeatedTarget(target.service);
            limit = Math.min(limit, CodeStore.readShare(procedure).timeLimit());
            request.tracks[i] = Track({
                service: target.service,
                action: target.action,
                resource: target.resource,
                procedure: bytes16(procedure.codehash),
                state: 0,
                spentOnToken: false,
                spentOnStep: false
            });
        }
        uint40 expiresAt = uint40(block.timestamp + limit);
        (request.holder, request.expiresAt) = (by, expiresAt);
        (request.trackCount, request.person) = (uint8(targets.length), person);
        emit ApprovalAsked(id, person, by, targets, expiresAt, reason);
    }

    /// Approves or rejects, as `person`, each track that waits for `step` from someone like them.
    /// `step` is the first four bytes of the hash of the approval's name.
    function answer(
        uint40 id,
        bytes4 step,
        bool approve,
        uint112 person,
        bytes calldata record,
        string calldata reason
    ) external returns (Verdict verdict) {
        _requireAtMost(bytes(reason).length, MAX_REASON);
        Request storage request = _requests[id];
        Caller memory caller = Caller(person, _msgSender(), "");
        verdict = _identify(caller, record);
        if (verdict == Verdict.Allowed) verdict = _openness(request);
        if (verdict == Verdict.Allowed) verdict = _separation(request, caller);
        bytes memory states;
        if (verdict == Verdict.Allowed) (verdict, states) = _move(request, step, approve, caller);
        if (verdict != Verdict.Allowed) {
            emit AnswerRefused(id, _proven(person, verdict), caller.key, step, verdict);
            return verdict;
        }
        if (approve) _noteApprover(request, caller);
        emit ApprovalAnswered(id, person, caller.key, step, approve, states, reason);
    }

    /// Ends one's own request, for good. What has been spent stays spent.
    function withdraw(uint40 id) external {
        Request storage request = _requests[id];
        if (request.holder != _msgSender()) revert NotRequester(id, _msgSender());
        if (request.withdrawn) revert AlreadyWithdrawn(id);
        request.withdrawn = true;
        emit ApprovalWithdrawn(id, _msgSender());
    }

    // By Tokens and Workflows, which have had `holder` prove to be `person`

    function spendOnToken(
        uint40 id,
        uint112 person,
        address holder,
        Target calldata target,
        uint40 token
    ) external returns (Verdict) {
        if (msg.sender != charter.tokens()) revert NotSpender(msg.sender);
        (Verdict verdict, uint8 index) = standing(id, person, holder, target);
        if (verdict != Verdict.Allowed) return verdict;
        Track storage track = _requests[id].tracks[index];
        if (track.spentOnToken) return Verdict.ApprovalSpent;
        track.spentOnToken = true;
        emit ApprovalSpent(id, holder, index, token, 0);
        return verdict;
    }

    function spendOnStep(
        uint40 id,
        uint112 person,
        address holder,
        Target calldata target,
        uint40 run
    ) external returns (Verdict) {
        if (msg.sender != charter.workflows()) {
            revert NotSpender(msg.sender);
        }
        (Verdict verdict, uint8 index) = standing(id, person, holder, target);
        if (verdict != Verdict.Allowed) return verdict;
        Track storage track = _requests[id].tracks[index];
        if (track.spentOnStep) return Verdict.ApprovalSpent;
        track.spentOnStep = true;
        emit ApprovalSpent(id, holder, index, 0, run);
        return verdict;
    }

    // Views

    /// Whether the request is this holder's and has all the approvals of `target` now, spent or
    /// not, and the place of that target's track.
    function standing(uint40 id, uint112 person, address holder, Target calldata target)
        public
        view
        returns (Verdict verdict, uint8 index)
    {
        Request storage request = _requests[id];
        index = uint8(_trackOf(request, target, request.trackCount));
        if (request.holder != holder || request.person != person || index == request.trackCount) {
            return (Verdict.UnknownApproval, 0);
        }
        verdict = _openness(request);
        if (verdict != Verdict.Allowed) return (verdict, index);
        Track storage track = request.tracks[index];
        bytes memory procedure;
        (verdict, procedure) = _procedureOf(track);
        if (verdict != Verdict.Allowed) return (verdict, index);
        if (!_approversStand(request)) return (Verdict.ApproverChanged, index);
        if (!procedure.isFinal(track.state)) verdict = Verdict.ApprovalPending;
    }

    function tracksOf(uint40 id) external view returns (Track[] memory tracks) {
        Request storage request = _requests[id];
        tracks = new Track[](request.trackCount);
        for (uint256 i; i < tracks.length; ++i) {
            tracks[i] = request.tracks[i];
        }
    }

    // Internals

    /// Fills in the caller's effective record, if they are who they say and may act now.
    function _identify(Caller memory caller, bytes calldata record)
        private
        view
        returns (Verdict verdict)
    {
        uint256 ranked;
        (verdict,,, ranked) =
            directory.screen(caller.person, caller.key, record, GENERAL, 0, "", false);
        if (verdict == Verdict.Allowed) {
            caller.record = Effective.recordAt(directory, record, ranked, block.timestamp);
        }
    }

    function _openness(Request storage request) private view returns (Verdict) {
        if (request.holder == address(0)) return Verdict.UnknownApproval;
        if (request.withdrawn) return Verdict.ApprovalWithdrawn;
        return block.timestamp < request.expiresAt ? Verdict.Allowed : Verdict.ApprovalExpired;
    }

    function _separation(Request storage request, Caller memory caller)
        private
        view
        returns (Verdict)
    {
        if (caller.person == request.person || caller.key == request.holder) {
            return Verdict.OwnRequest;
        }
        for (uint256 i; i < request.approverCount; ++i) {
            (uint112 person, address key) = _approver(request, i);
            if (caller.person == person || caller.key == key) return Verdict.SecondApproval;
        }
        return Verdict.Allowed;
    }

    /// Moves the tracks that the caller may. If there are none, says why not for the one that came
    /// nearest.
    function _move(Request storage request, bytes4 step, bool approve, Caller memory caller)
        private
        returns (Verdict verdict, bytes memory states)
    {
        states = new bytes(request.trackCount);
        for (uint256 i; i < states.length; ++i) {
            Track storage track = request.tracks[i];
            (Verdict outcome, uint8 to) = _mayMove(track, step, caller);
            if (outcome == Verdict.Allowed) track.state = approve ? to : REJECTED;
            // The later an obstacle is met, the higher its verdict.
            if (outcome == Verdict.Allowed || (verdict != Verdict.Allowed && outcome > verdict)) {
                verdict = outcome;
            }
            states[i] = bytes1(track.state);
        }
    }

    function _mayMove(Track storage track, bytes4 step, Caller memory caller)
        private
        view
        returns (Verdict, uint8)
    {
        (Verdict verdict, bytes memory procedure) = _procedureOf(track);
        if (verdict != Verdict.Allowed) return (verdict, 0);
        (uint256 rule, uint8 to) = procedure.find(track.state, step);
        if (rule == 0) return (Verdict.OutOfTurn, 0);
        (bool qualified, uint256 holding,) = policies.assess(
            procedure.program(), rule, true, memberOf(caller.person, caller.key), caller.record
        );
        return (qualified && holding != 0 ? Verdict.Allowed : Verdict.NotApprover, to);
    }

    /// The procedure of a track that can still follow it.
    function _procedureOf(Track storage track) private view returns (Verdict, bytes memory) {
        if (track.state == REJECTED) return (Verdict.ApprovalRejected, "");
        address code = policies.procedureOf(track.service);
        if (bytes16(code.codehash) != track.procedure) return (Verdict.ApprovalOutdated, "");
        return (Verdict.Allowed, CodeStore.readShare(code));
    }

    function _noteApprover(Request storage request, Caller memory caller) private {
        uint8 place = request.approverCount;
        if (place == MAX_APPROVERS) revert TooManyApprovers(MAX_APPROVERS);
        (, uint32 current) = directory.personStanding(caller.person, caller.key, block.timestamp);
        unchecked {
            (request.basis, request.approverCount) = (request.basis + current, place + 1);
        }
        request.approverOrgs |= uint128(orgOfPerson(caller.person)) << (16 * place);
        request.approvers[place] = uint256(caller.person) << 160 | uint160(caller.key);
    }

    function _approversStand(Request storage request) private view returns (bool) {
        uint32 basis;
        for (uint256 i; i < request.approverCount; ++i) {
            (uint112 person, address key) = _approver(request, i);
            (Verdict verdict, uint32 current) =
                directory.personStanding(person, key, block.timestamp);
            if (verdict != Verdict.Allowed) return false;
            unchecked {
                basis += current;
            }
        }
        // slither-disable-next-line incorrect-equality (no balance or clock is tested for equality)
        return basis == request.basis;
    }

    function _approver(Request storage request, uint256 place)
        private
        view
        returns (uint112 person, address key)
    {
        uint256 entry = request.approvers[place];
        uint16 org = uint16(request.approverOrgs >> (16 * place));
        return (uint112(org) << 96 | uint112(entry >> 160), address(uint160(entry)));
    }

    /// The place of `target` among the first `count` tracks, or `count`.
    function _trackOf(Request storage request, Target calldata target, uint256 count)
        private
        view
        returns (uint256 index)
    {
        for (; index < count; ++index) {
            Track storage track = request.tracks[index];
            bool same = track.service == target.service && track.action == target.action
                && track.resource == target.resource;
            if (same) break;
        }
    }

    function _proven(uint112 person, Verdict verdict) private pure returns (uint112) {
        return verdict == Verdict.NotRecognized ? 0 : person;
    }
}
// slither-disable-end uninitialized-local,unused-return
