// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {orgOfPerson} from "./Types.sol";

/// Who vouches for a key. Part of {Directory}.
///
/// An endorsement is of a key, enrolled or not, within the endorser's own organization, so no other
/// organization can add to the count or use up its places. Nothing is pushed when an endorser
/// changes: each count looks at the endorsers as they stand then. So an endorsement rests while its
/// endorser is suspended or past their end date, and ends for good once the key that made it is
/// barred, since that key may have been stolen. A person's new key starts with none.
abstract contract Endorsements {
    uint256 private constant MAX_ENDORSERS = 16;

    // Each is the low 96 bits of the endorser's number, then the key that they endorsed with.
    mapping(uint16 org => mapping(address key => uint256[])) private _endorsers;

    /// `person` is the endorser.
    event Endorsed(uint112 indexed person, address by, address key);
    event EndorsementWithdrawn(uint112 indexed person, address by, address key);

    error AlreadyEndorsed(address key);
    error NotEndorsed(address key);
    error TooManyEndorsers(uint256 most);

    /// How many people of `org` who may act at `time` endorse `key`.
    function endorsementsOf(uint16 org, address key, uint256 time)
        external
        view
        returns (uint256 count)
    {
        uint256[] storage endorsers = _endorsers[org][key];
        for (uint256 i; i < endorsers.length; ++i) {
            uint256 entry = endorsers[i];
            unchecked {
                if (_mayAct(_personIn(org, entry), address(uint160(entry)), time)) ++count;
            }
        }
    }

    function _endorse(uint112 person, address by, address key) internal {
        uint16 org = orgOfPerson(person);
        uint256[] storage endorsers = _endorsers[org][key];
        uint256 place = endorsers.length;
        for (uint256 i; i < endorsers.length; ++i) {
            address other = address(uint160(endorsers[i]));
            if (other == by) revert AlreadyEndorsed(key);
            if (_isBarred(org, other)) place = i;
        }
        if (place == MAX_ENDORSERS) revert TooManyEndorsers(MAX_ENDORSERS);
        if (place == endorsers.length) endorsers.push();
        endorsers[place] = uint256(person) << 160 | uint160(by);
        emit Endorsed(person, by, key);
    }

    function _withdraw(uint16 org, address by, address key) internal {
        uint256[] storage endorsers = _endorsers[org][key];
        for (uint256 i; i < endorsers.length; ++i) {
            uint256 entry = endorsers[i];
            if (address(uint160(entry)) != by) continue;
            unchecked {
                endorsers[i] = endorsers[endorsers.length - 1];
            }
            endorsers.pop();
            emit EndorsementWithdrawn(_personIn(org, entry), by, key);
            return;
        }
        revert NotEndorsed(key);
    }

    function _mayAct(uint112 person, address key, uint256 time) internal view virtual returns (bool);

    function _isBarred(uint16 org, address key) internal view virtual returns (bool);

    function _personIn(uint16 org, uint256 entry) private pure returns (uint112) {
        return uint112(org) << 96 | uint112(entry >> 160);
    }
}
