// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";

import {ICharter} from "./Peers.sol";
import {Endorsements} from "./Endorsements.sol";
import {Governed} from "./Governed.sol";
import {Resources} from "./Resources.sol";
import {Verdict, orgOfPerson, orgOfService} from "./Types.sol";
import {Atoms} from "./lib/Atoms.sol";
import {Records} from "./lib/Records.sol";

// slither-disable-start missing-inheritance (Peers.sol says why not)

/// People, resources and their attributes.
///
/// A person takes one storage slot, which commits to their key and their record. The record is
/// published in an event and passed again by whoever needs it judged.
///
/// Revoking a person or replacing their key bars that key in that organization for ever. Every
/// token names its holder's key, so this is what ends their tokens, however many there are, and
/// what keeps them ended if the same ID is later enrolled with a new key.
///
/// One key may belong to people of several organizations: were it exclusive, one organization
/// could block another by enrolling its keys first.
contract Directory is Resources, Endorsements, EIP712, ERC2771Context {
    bytes32 private constant CLAIM =
        keccak256("Claim(uint112 person,uint32 version,address key,uint40 deadline)");
    uint256 private constant SUMMARIZED_ORGS = 176;

    enum State {
        Unknown,
        Enrolled,
        Suspended,
        Revoked
    }

    struct Person {
        bytes23 commitment;
        uint32 version;
        // The last day of membership, in days since 1970 (UTC); 0 for none.
        uint24 lastDay;
        State state;
        // An enrolled person without a key is invited.
        bool hasKey;
    }

    struct Enrollment {
        address key;
        uint24 lastDay;
        bytes record;
    }

    /// Opens a person's commitment. It fails if someone else has changed the person meanwhile.
    struct Handle {
        uint112 person;
        address key;
        bytes32 recordHash;
    }

    struct Update {
        Handle handle;
        uint24 lastDay;
        bytes record;
    }

    /// `signer` is the address of a one-time secret that the manager hands to the person.
    struct Invitation {
        uint112 person;
        address signer;
        uint40 deadline;
    }

    struct PendingInvitation {
        address signer;
        uint40 deadline;
    }

    mapping(uint112 => Person) public people;
    mapping(uint112 => PendingInvitation) public invitations;
    mapping(uint16 org => mapping(address key => bool)) public isBarred;
    // Organizations whose numbers are past the summary's bits
    mapping(uint16 org => bool) private _laterInactive;

    event PersonEnrolled(
        uint112 indexed person, address by, address key, uint24 lastDay, bytes record
    );
    event PersonUpdated(uint112 indexed person, address by, uint24 lastDay, bytes record);
    event PersonSuspended(uint112 indexed person, address by);
    event PersonReinstated(uint112 indexed person, address by);
    event PersonRevoked(uint112 indexed person, address by);
    event PersonInvited(uint112 indexed person, address by, address signer, uint40 deadline);
    event KeySet(uint112 indexed person, address by, address key);

    error NotPolicies(address account);
    error AlreadyEnrolled(uint112 person);
    error WrongState(uint112 person, State state);
    error PersonChanged(uint112 person);
    error ForeignRecord(uint112 person);
    error KeyBarred(address key);
    error BadKey(address key);
    error HasKey(uint112 person);
    error BadInvitation(uint112 person);
    error InvitationExpired(uint112 person, uint40 deadline);
    error MayNotEndorse(uint112 person);
    error NotEndorsable(address key);

    constructor(ICharter charter_, address forwarder_)
        Governed(charter_)
        EIP712("Foedus Directory", "1")
        ERC2771Context(forwarder_)
    {}

    // By an organization's managers

    /// Enrolls people; one whose key is zero is invited. A revoked ID may return with a new key.
    function enroll(uint16 org, Enrollment[] calldata enrollments) external {
        _requireManager(org);
        uint256 orgAtom = charter.idAtomOf(org);
        for (uint256 i; i < enrollments.length; ++i) {
            Enrollment calldata enrollment = enrollments[i];
            (address key, uint24 lastDay) = (enrollment.key, enrollment.lastDay);
            bytes memory record = enrollment.record;
            uint112 person = _checkPerson(org, orgAtom, record);
            Person storage entry = people[person];
            (uint32 before, State state) = (entry.version, entry.state);
            if (state != State.Unknown && state != State.Revoked) revert AlreadyEnrolled(person);
            if (isBarred[org][key]) revert KeyBarred(key);

            people[person] = Person({
                commitment: _commit(key, keccak256(record)),
                version: before + 1,
                lastDay: lastDay,
                state: State.Enrolled,
                hasKey: key != address(0)
            });
            emit PersonEnrolled(person, msg.sender, key, lastDay, record);
        }
    }

    /// Replaces people's attributes and end dates.
    function update(uint16 org, Update[] calldata updates) external {
        _requireManager(org);
        uint256 orgAtom = charter.idAtomOf(org);
        for (uint256 i; i < updates.length; ++i) {
            Update calldata change = updates[i];
            uint112 person = change.handle.person;
            bytes memory record = change.record;
            if (_checkPerson(org, orgAtom, record) != person) revert ForeignRecord(person);
            Person storage entry = _open(person, change.handle.key, change.handle.recordHash);
            entry.commitment = _commit(change.handle.key, keccak256(record));
            entry.lastDay = change.lastDay;
            ++entry.version;
            emit PersonUpdated(person, msg.sender, change.lastDay, record);
        }
    }

    function suspend(uint112 person) external {
        _move(person, State.Enrolled, State.Suspended);
        emit PersonSuspended(person, msg.sender);
    }

    function reinstate(uint112 person) external {
        _move(person, State.Suspended, State.Enrolled);
        emit PersonReinstated(person, msg.sender);
    }

    function revoke(uint16 org, Handle[] calldata handles) external {
        _requireManager(org);
        for (uint256 i; i < handles.length; ++i) {
            Handle calldata handle = handles[i];
            uint112 person = handle.person;
            if (orgOfPerson(person) != org) revert ForeignRecord(person);
            _open(person, handle.key, handle.recordHash).state = State.Revoked;
            _retireKey(person, handle.key);
            emit PersonRevoked(person, msg.sender);
        }
    }

    /// Gives a person a key, or none so that they can be invited. Any old key is barred.
    function setKey(Handle calldata handle, address key) external {
        _requireManager(orgOfPerson(handle.person));
        _setKey(handle.person, handle.key, handle.recordHash, key);
        emit KeySet(handle.person, msg.sender, key);
    }

    /// Lets people who have no key claim their place. A new invitation replaces the one before.
    function invite(uint16 org, Invitation[] calldata batch) external {
        _requireManager(org);
        for (uint256 i; i < batch.length; ++i) {
            Invitation calldata invitation = batch[i];
            uint112 person = invitation.person;
            if (orgOfPerson(person) != org) revert ForeignRecord(person);
            if (_live(person).hasKey) revert HasKey(person);
            invitations[person] = PendingInvitation(invitation.signer, invitation.deadline);
            emit PersonInvited(person, msg.sender, invitation.signer, invitation.deadline);
        }
    }

    // By the person, who may sign for a relay to pay

    /// Makes the sender's key the person's. The invitation's secret signs that very key, so
    /// someone who sees this transaction cannot use its signature for a key of their own.
    function claim(uint112 person, bytes32 recordHash, bytes calldata signature) external {
        PendingInvitation memory invitation = invitations[person];
        bytes32 digest = _hashTypedDataV4(
            keccak256(
                abi.encode(CLAIM, person, people[person].version, _msgSender(), invitation.deadline)
            )
        );
        // slither-disable-next-line unused-return (a bad signature gives signer zero)
        (address signer,,) = ECDSA.tryRecoverCalldata(digest, signature);
        if (signer == address(0) || signer != invitation.signer) revert BadInvitation(person);
        if (block.timestamp > invitation.deadline) {
            revert InvitationExpired(person, invitation.deadline);
        }
        _setKey(person, address(0), recordHash, _msgSender());
        emit KeySet(person, _msgSender(), _msgSender());
    }

    /// Bars one's own key, as when it is stolen, and so ends its tokens. A manager gives the next.
    function lockKey(uint112 person, bytes32 recordHash) external {
        _setKey(person, _msgSender(), recordHash, address(0));
        emit KeySet(person, _msgSender(), address(0));
    }

    /// Vouches, as `person`, for a newcomer's or a colleague's key. See {Endorsements}.
    function endorse(uint112 person, bytes32 recordHash, address key) external {
        address by = _msgSender();
        _open(person, by, recordHash);
        if (!_mayAct(person, by, block.timestamp)) revert MayNotEndorse(person);
        if (key == by || key == address(0) || _isBarred(orgOfPerson(person), key)) {
            revert NotEndorsable(key);
        }
        _endorse(person, by, key);
    }

    /// Open to someone suspended too, whose endorsement would otherwise count again one day.
    function withdrawEndorsement(uint16 org, address key) external {
        _withdraw(org, _msgSender(), key);
    }

    // By the Charter and Policies, whose word is kept here to save each use of a token their slots

    function noteActivity(uint16 org, bool active) external onlyCharter {
        if (org >= SUMMARIZED_ORGS) _laterInactive[org] = !active;
        else if (active) _summary.inactive &= ~uint176(1 << org);
        else _summary.inactive |= uint176(1 << org);
    }

    function noteRequirement(bool readsClock) external {
        if (msg.sender != address(charter.policies())) revert NotPolicies(msg.sender);
        _summary.requirementReadsClock = readsClock;
        ++_summary.changes;
    }

    // Views

    /// Whether `key` and `record` are the person's current ones.
    function authenticatePerson(uint112 person, address key, bytes calldata record)
        public
        view
        returns (Verdict)
    {
        if (people[person].commitment != _commit(key, keccak256(record))) {
            return Verdict.NotRecognized;
        }
        bool admitted = _stillAdmitted(record, false, orgOfPerson(person));
        return admitted ? Verdict.Allowed : Verdict.RecordOutdated;
    }

    /// Whether the person may act at `time`, and their version. It takes `key` on trust, as
    /// one that {authenticatePerson} accepted at some time; if that has changed, it is barred.
    function personStanding(uint112 person, address key, uint256 time)
        external
        view
        returns (Verdict verdict, uint32 current)
    {
        return _personStanding(person, key, time, _summary.inactive);
    }

    /// Whether the resource and its provider can be asked for, and the resource's version.
    function resourceStanding(uint32 service, uint32 resource)
        external
        view
        returns (Verdict verdict, uint32 current)
    {
        return _targetStanding(service, resource, _summary.inactive);
    }

    /// {personStanding} and then {resourceStanding}, in one call.
    /// @return verdict Allowed, or why not
    /// @return changes the person's version plus the changes that made every token stale
    /// @return resourceVersion the resource's version
    /// @return readsClock whether the federation requirement does
    function standing(uint112 person, address key, uint32 service, uint32 resource, uint256 time)
        external
        view
        returns (Verdict verdict, uint256 changes, uint256 resourceVersion, bool readsClock)
    {
        uint256 inactive;
        uint256 shared;
        (shared, readsClock, inactive) =
        (_summary.changes, _summary.requirementReadsClock, _summary.inactive);
        (verdict, changes) = _personStanding(person, key, time, inactive);
        if (verdict == Verdict.Allowed) {
            (verdict, resourceVersion) = _targetStanding(service, resource, inactive);
        }
        unchecked {
            changes += shared;
        }
    }

    /// All that a new token needs of the Directory, in one call: {standing} now, and that the
    /// person's record and, if `withResource`, the resource's are the current ones.
    /// `ranked` is {rankedHint}.
    function screen(
        uint112 person,
        address key,
        bytes calldata record,
        uint32 service,
        uint32 resource,
        bytes calldata resourceRecord,
        bool withResource
    )
        external
        view
        returns (Verdict verdict, uint256 changes, uint256 resourceVersion, uint256 ranked)
    {
        Verdict identity = authenticatePerson(person, key, record);
        if (identity == Verdict.NotRecognized) return (identity, 0, 0, 0);
        uint256 shared;
        uint256 inactive;
        (shared, inactive, ranked) = (_summary.changes, _summary.inactive, _summary.ranked);
        (verdict, changes) = _personStanding(person, key, block.timestamp, inactive);
        if (verdict != Verdict.Allowed) return (verdict, 0, 0, 0);
        if (identity != Verdict.Allowed) return (identity, 0, 0, 0);
        unchecked {
            changes += shared;
        }
        (verdict, resourceVersion) = _targetStanding(service, resource, inactive);
        if (verdict == Verdict.Allowed && withResource) {
            verdict = authenticateResource(service, resource, resourceRecord);
        }
    }

    // Internals

    function _mayAct(uint112 person, address key, uint256 time)
        internal
        view
        override
        returns (bool)
    {
        (Verdict verdict,) = _personStanding(person, key, time, _summary.inactive);
        return verdict == Verdict.Allowed;
    }

    function _isBarred(uint16 org, address key) internal view override returns (bool) {
        return isBarred[org][key];
    }

    function _personStanding(uint112 person, address key, uint256 time, uint256 inactive)
        private
        view
        returns (Verdict verdict, uint32 current)
    {
        Person storage entry = people[person];
        current = entry.version;
        (uint256 lastDay, State state) = (entry.lastDay, entry.state);
        uint16 org = orgOfPerson(person);
        if (state == State.Unknown) verdict = Verdict.NotRecognized;
        else if (state == State.Revoked) verdict = Verdict.PersonRevoked;
        else if (isBarred[org][key]) verdict = Verdict.KeyRevoked;
        else if (_isInactive(org, inactive)) verdict = Verdict.OrganizationInactive;
        else if (state == State.Suspended) verdict = Verdict.PersonSuspended;
        else if (lastDay != 0 && time / 1 days > lastDay) verdict = Verdict.MembershipEnded;
        else if (key == address(0)) verdict = Verdict.PersonInvited;
        else verdict = Verdict.Allowed;
    }

    function _targetStanding(uint32 service, uint32 resource, uint256 inactive)
        private
        view
        returns (Verdict verdict, uint32 current)
    {
        (verdict, current) = _resourceStanding(service, resource);
        if (_isInactive(orgOfService(service), inactive)) verdict = Verdict.ProviderInactive;
    }

    /// Checks a record that `org` writes, and returns the number of the person it describes.
    function _checkPerson(uint16 org, uint256 orgAtom, bytes memory record)
        private
        view
        returns (uint112)
    {
        (uint256 cursor, uint256 end) = Atoms.bounds(record);
        (uint256 named, uint256 next) =
            Atoms.checkedRead(Records.skipEndings(cursor), end, Atoms.TEXT);
        uint256 id = _checkRecord(next, end, false, org);
        uint112 person = uint112(org) << 96 | uint96(Atoms.fromPerson(named, id));
        if (named != orgAtom) revert ForeignRecord(person);
        return person;
    }

    function _move(uint112 person, State from, State to) private {
        _requireManager(orgOfPerson(person));
        Person storage entry = people[person];
        if (entry.state != from) revert WrongState(person, entry.state);
        entry.state = to;
        ++entry.version;
    }

    function _setKey(uint112 person, address oldKey, bytes32 recordHash, address key) private {
        Person storage entry = _open(person, oldKey, recordHash);
        if (key == oldKey) revert BadKey(key);
        if (isBarred[orgOfPerson(person)][key]) revert KeyBarred(key);
        _retireKey(person, oldKey);
        entry.commitment = _commit(key, recordHash);
        entry.hasKey = key != address(0);
        ++entry.version;
    }

    /// Ends whatever let someone act as the person: their key, or their invitation.
    function _retireKey(uint112 person, address key) private {
        if (key == address(0)) delete invitations[person];
        else isBarred[orgOfPerson(person)][key] = true;
    }

    function _open(uint112 person, address key, bytes32 recordHash)
        private
        view
        returns (Person storage entry)
    {
        entry = _live(person);
        if (entry.commitment != _commit(key, recordHash)) revert PersonChanged(person);
    }

    function _live(uint112 person) private view returns (Person storage entry) {
        entry = people[person];
        State state = entry.state;
        if (state == State.Unknown || state == State.Revoked) revert WrongState(person, state);
    }

    /// `inactive` is the summary's, which the caller reads once.
    function _isInactive(uint16 org, uint256 inactive) private view returns (bool) {
        return org < SUMMARIZED_ORGS ? inactive >> org & 1 != 0 : _laterInactive[org];
    }

    function _commit(address key, bytes32 recordHash) private pure returns (bytes23) {
        return bytes23(Hashes.efficientKeccak256(bytes32(uint256(uint160(key))), recordHash));
    }
}
// slither-disable-end missing-inheritance
