// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";

import {Directory} from "./Directory.sol";
import {ICharter} from "./Peers.sol";
import {orgOfPerson} from "./Types.sol";
import {Versioned} from "./Versioned.sol";

// slither-disable-start missing-inheritance (Peers.sol says why not)

/// What organizations state about their people's sealed values, and what providers find of it.
///
/// A record holds only a seal of such a value. A manager signs whether one test of it holds, for
/// one provider, and attaches the value in an envelope that only that provider can open. Anyone may
/// lodge the statement, while its signer is a manager and the person has the version that it names.
/// It then counts until its deadline, for as long as the person's record holds the same seal.
///
/// Nothing here can tell whether a statement is true, or whether a report is. A report voids the
/// statement, which counts only in the reporter's own policies, and adds to a public tally.
contract Seals is Versioned, EIP712, ERC2771Context {
    bytes32 private constant STATEMENT = keccak256(
        "Statement(uint112 person,uint32 version,bytes30 seal,uint16 provider,bytes32 condition,"
        "bool holds,uint32 serial,uint40 deadline,bytes32 auditKey,bytes envelope)"
    );
    uint256 private constant MAX_ENVELOPE = 17_000;

    struct Statement {
        uint112 person;
        uint32 version;
        bytes30 seal;
        uint16 provider;
        // The hash of the test's node in the provider's program
        bytes32 condition;
        bool holds;
        // One more than that of the last statement on the same person, seal, provider and condition
        uint32 serial;
        uint40 deadline;
        bytes32 auditKey;
        bytes envelope;
    }

    struct Signed {
        Statement statement;
        address signer;
        bytes signature;
    }

    struct Latest {
        uint32 serial;
        // 0 once it has been reported
        uint40 deadline;
        bool holds;
    }

    ICharter public immutable charter;
    Directory public immutable directory;

    /// The X25519 key for which envelopes to a provider are encrypted.
    mapping(uint16 provider => bytes32) public auditKeys;
    mapping(uint16 org => mapping(uint16 reporter => uint256)) public falseStatements;
    mapping(bytes32 matter => Latest) private _latest;
    mapping(bytes32 matter => mapping(uint32 serial => bool)) private _reported;

    event AuditKeySet(uint16 indexed org, address by, bytes32 auditKey);
    /// `by` is its signer, whoever lodged it.
    event StatementLodged(uint112 indexed person, address by, Statement statement);
    event StatementReported(
        uint112 indexed person,
        address by,
        bytes30 seal,
        uint16 indexed provider,
        bytes32 condition,
        uint32 serial
    );

    error NotOwner(uint16 org, address account);
    error NoAuditKey();
    error NotStatedByManager(uint112 person);
    error StatementExpired(uint112 person, uint40 deadline);
    error StatementOutdated(uint112 person);
    error WrongAuditKey(uint16 provider);
    error NoSuchStatement(uint112 person, uint32 serial);
    error AlreadyReported(uint112 person, uint32 serial);

    constructor(ICharter charter_, Directory directory_, address forwarder_)
        EIP712("Foedus Seals", "1")
        ERC2771Context(forwarder_)
    {
        charter = charter_;
        directory = directory_;
    }

    /// Statements made for the key before keep counting; only its holder can audit them.
    function setAuditKey(uint16 org, bytes32 auditKey) external {
        _requireOwner(org);
        if (auditKey == 0) revert NoAuditKey();
        auditKeys[org] = auditKey;
        emit AuditKeySet(org, msg.sender, auditKey);
    }

    function lodge(Signed[] calldata batch) external {
        for (uint256 i; i < batch.length; ++i) {
            Statement calldata statement = batch[i].statement;
            _requireFit(statement);
            _requireSigned(batch[i]);
            uint112 person = statement.person;
            bytes32 matter =
                _matter(person, statement.seal, statement.provider, statement.condition);
            if (statement.serial != _latest[matter].serial + 1) revert StatementOutdated(person);
            _latest[matter] = Latest(statement.serial, statement.deadline, statement.holds);
            emit StatementLodged(person, batch[i].signer, statement);
        }
    }

    /// Records, as an owner of `provider`, that a statement made to it was false, even one that
    /// has since been replaced.
    function report(uint112 person, bytes30 seal, uint16 provider, bytes32 condition, uint32 serial)
        external
    {
        _requireOwner(provider);
        bytes32 matter = _matter(person, seal, provider, condition);
        Latest storage latest = _latest[matter];
        if (serial == 0 || serial > latest.serial) revert NoSuchStatement(person, serial);
        if (_reported[matter][serial]) revert AlreadyReported(person, serial);
        _reported[matter][serial] = true;
        if (serial == latest.serial) latest.deadline = 0;
        ++falseStatements[orgOfPerson(person)][provider];
        emit StatementReported(person, msg.sender, seal, provider, condition, serial);
    }

    /// Whether a statement on this counts at `time`, and if so what it says.
    function resultOf(
        uint112 person,
        bytes30 seal,
        uint16 provider,
        bytes32 condition,
        uint256 time
    ) external view returns (bool stated, bool holds) {
        Latest storage latest = _latest[_matter(person, seal, provider, condition)];
        stated = time < latest.deadline;
        holds = stated && latest.holds;
    }

    function _requireFit(Statement calldata statement) private view {
        uint112 person = statement.person;
        _requireAtMost(statement.envelope.length, MAX_ENVELOPE);
        if (block.timestamp >= statement.deadline) {
            revert StatementExpired(person, statement.deadline);
        }
        // slither-disable-next-line unused-return (only part of the tuple is needed)
        (, uint32 current,, Directory.State state,) = directory.people(person);
        bool enrolled = state == Directory.State.Enrolled || state == Directory.State.Suspended;
        if (!enrolled || statement.version != current) revert StatementOutdated(person);
        bytes32 auditKey = auditKeys[statement.provider];
        if (auditKey == 0 || statement.auditKey != auditKey) {
            revert WrongAuditKey(statement.provider);
        }
    }

    function _requireSigned(Signed calldata signed) private view {
        Statement calldata statement = signed.statement;
        bytes32 digest = _hashTypedDataV4(
            keccak256(
                bytes.concat(
                    abi.encode(
                        STATEMENT,
                        statement.person,
                        statement.version,
                        statement.seal,
                        statement.provider,
                        statement.condition
                    ),
                    abi.encode(
                        statement.holds,
                        statement.serial,
                        statement.deadline,
                        statement.auditKey,
                        keccak256(statement.envelope)
                    )
                )
            )
        );
        bool stated = charter.isManager(orgOfPerson(statement.person), signed.signer)
            && SignatureChecker.isValidSignatureNowCalldata(signed.signer, digest, signed.signature);
        if (!stated) revert NotStatedByManager(statement.person);
    }

    function _requireOwner(uint16 org) private view {
        if (!charter.isOwner(org, msg.sender)) revert NotOwner(org, msg.sender);
    }

    function _matter(uint112 person, bytes30 seal, uint16 provider, bytes32 condition)
        private
        pure
        returns (bytes32)
    {
        return keccak256(abi.encode(person, seal, provider, condition));
    }
}
// slither-disable-end missing-inheritance
