// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

import {Charter} from "./Charter.sol";
import {Directory} from "./Directory.sol";
import {orgOfPerson} from "./Types.sol";
import {Versioned} from "./Versioned.sol";

/// Keeps statements that decide nothing: that a document existed, that access was reviewed, and
/// what a gateway logged.
contract Notary is Versioned, ERC2771Context {
    uint256 public constant MAX_REVIEWED = 1000;
    uint256 private constant MAX_LABEL = 200;

    Charter public immutable charter;
    Directory public immutable directory;

    /// Kept for each signer, so that nobody can block a timestamp by making it first.
    mapping(bytes32 digest => mapping(address signer => uint40)) public stampedAt;
    /// The owner who lets a key anchor. The permission lapses when they cease to be an owner.
    mapping(uint16 org => mapping(address keeper => address)) public appointerOf;
    /// How many batches of a log are anchored. Kept for each organization, so none blocks another.
    mapping(uint16 org => mapping(bytes16 log => uint32)) public anchored;

    event DocumentStamped(bytes32 indexed digest, address by, string label);
    event AccessReviewed(uint16 indexed org, address by, uint112[] kept, uint112[] revoked);
    event LogKeeperSet(uint16 indexed org, address by, address account, bool appointed);
    event LogAnchored(
        uint16 indexed org, address by, bytes16 log, uint32 batch, uint32 entries, bytes32 root
    );

    error AlreadyStamped(uint40 time);
    error NotManager(uint16 org, address account);
    error NotAsReviewed(uint112 person);
    error NotOwner(uint16 org, address account);
    error NotLogKeeper(uint16 org, address account);
    error NotNextBatch(uint32 next);

    constructor(Charter charter_, Directory directory_, address forwarder_)
        ERC2771Context(forwarder_)
    {
        charter = charter_;
        directory = directory_;
    }

    /// Records that the sender knew a document's hash by now. Open to anyone.
    function stamp(bytes32 digest, string calldata label) external {
        address by = _msgSender();
        if (stampedAt[digest][by] != 0) revert AlreadyStamped(stampedAt[digest][by]);
        _requireAtMost(bytes(label).length, MAX_LABEL);
        stampedAt[digest][by] = uint40(block.timestamp);
        emit DocumentStamped(digest, by, label);
    }

    /// Records a manager's review of their people. Those named as revoked must be so already.
    function recordReview(uint16 org, uint112[] calldata kept, uint112[] calldata revoked)
        external
    {
        if (!charter.isManager(org, msg.sender)) revert NotManager(org, msg.sender);
        uint256 reviewed = kept.length + revoked.length;
        if (reviewed == 0) revert BadLength(0, MAX_REVIEWED);
        _requireAtMost(reviewed, MAX_REVIEWED);
        _requireAll(org, kept, false);
        _requireAll(org, revoked, true);
        emit AccessReviewed(org, msg.sender, kept, revoked);
    }

    /// Lets a key anchor the organization's logs and nothing else, so that a server need hold no
    /// role. One owner suffices, since each could anchor alone.
    function setLogKeeper(uint16 org, address account, bool appointed) external {
        if (!charter.isOwner(org, msg.sender)) revert NotOwner(org, msg.sender);
        appointerOf[org][account] = appointed ? msg.sender : address(0);
        emit LogKeeperSet(org, msg.sender, account, appointed);
    }

    /// Publishes the Merkle root of a log's next batch. None can be replaced or left out.
    function anchorLog(uint16 org, bytes16 log, uint32 batch, uint32 entries, bytes32 root)
        external
    {
        if (!mayAnchor(org, msg.sender)) revert NotLogKeeper(org, msg.sender);
        if (batch != anchored[org][log]) revert NotNextBatch(anchored[org][log]);
        if (entries == 0) revert BadLength(0, type(uint32).max);
        anchored[org][log] = batch + 1;
        emit LogAnchored(org, msg.sender, log, batch, entries, root);
    }

    function mayAnchor(uint16 org, address account) public view returns (bool) {
        address appointer = appointerOf[org][account];
        // Equivalent mutant: `appointer != address(0)` only saves a call.
        return charter.isOwner(org, account)
            || (appointer != address(0) && charter.isOwner(org, appointer));
    }

    function _requireAll(uint16 org, uint112[] calldata people, bool revoked) private view {
        for (uint256 i; i < people.length; ++i) {
            // slither-disable-next-line unused-return (only part of the tuple is needed)
            (,,, Directory.State state,) = directory.people(people[i]);
            bool known = state != Directory.State.Unknown && orgOfPerson(people[i]) == org;
            if (!known || (state == Directory.State.Revoked) != revoked) {
                revert NotAsReviewed(people[i]);
            }
        }
    }
}
