// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Governed} from "./Governed.sol";
import {Atoms} from "./lib/Atoms.sol";
import {CodeStore} from "./lib/CodeStore.sol";
import {Hierarchy} from "./lib/Hierarchy.sol";
import {Records} from "./lib/Records.sol";

// slither-disable-start unused-return (only part of each tuple is needed)

/// The attributes that a federation has agreed, and the check of a record against them. Part of
/// {Directory}.
///
/// An attribute's name, number and type are fixed for ever, so a program never changes meaning.
/// Narrowing one (fewer allowed values, or fewer organizations that may assert it) makes every token
/// stale, and a record that it no longer admits is refused until its manager corrects it. Making
/// one required or retiring it binds only records written from then on.
/// Changing which values imply others also makes every token stale.
///
/// Of a sealed attribute only the seal is seen here, so its allowed values bind consoles alone.
abstract contract Attributes is Governed {
    uint256 public constant MAX_VALUES = 300;
    uint256 public constant MAX_RECORD = 16_384;
    uint256 private constant MAX_ATTRIBUTE_NAME = 64;
    uint256 private constant MAX_LABEL = 200;
    uint256 private constant PERSON_ATTRIBUTES = type(uint128).max;
    // 0001-01-01 and 9999-12-31, the dates that every calendar library can show.
    int256 private constant FIRST_DATE = -62_135_596_800_000;
    int256 private constant LAST_DATE = 253_402_214_400_000;

    struct Definition {
        bool ofResource;
        string name;
        string label;
        uint8 valueType;
        bool required;
        bool retired;
        // A set of atoms; empty allows any value.
        bytes values;
        // In ascending order; empty lets any organization assert it.
        uint16[] asserters;
        // A {Hierarchy}, for a person's text or set; empty for none.
        bytes implies;
    }

    struct Attribute {
        uint8 valueType;
        bool retired;
        uint16 valueCount;
        uint16 asserterCount;
        uint32 version;
        address hierarchy;
    }

    /// What bears on every token, in one slot because every request and every use reads it.
    struct Summary {
        // How often the requirement was set, or an attribute narrowed or ranked anew.
        uint32 changes;
        bool requirementReadsClock;
        bool anyNarrowed;
        uint32 ranked;
        // A bit for each of the first organizations: whether it is not active.
        uint176 inactive;
    }

    Summary internal _summary;
    Attribute[256] private _attributes;
    mapping(bool ofResource => uint256) private _counts;
    mapping(bool ofResource => mapping(string name => uint256)) private _numbersPlusOne;
    // For each value and organization, the last version of the attribute that listed it.
    mapping(uint256 attribute => mapping(uint256 atom => uint32)) private _valueListedIn;
    mapping(uint256 attribute => mapping(uint16 org => uint32)) private _asserterListedIn;
    // A bit for each attribute
    uint256 private _required;
    uint256 private _narrowed;

    event AttributeDefined(uint8 indexed attribute, uint32 version, Definition definition);
    event AttributeNarrowed(uint8 indexed attribute);
    event HierarchyChanged(uint8 indexed attribute);

    error BadAttributeName(string name);
    error BadAttributeType(uint8 valueType);
    error TooManyAttributes(uint256 most);
    error UnknownAttribute(uint256 attribute);
    error MissingAttributes(uint256 bits);
    error NotAssertable(uint256 attribute, uint16 org);

    /// Adds an attribute (`replaces` 0) or changes it (`replaces` its current version).
    function defineAttribute(Definition calldata definition, uint32 replaces) external onlyCharter {
        uint256 number = _numberFor(definition);
        Attribute memory before = _attributes[number];
        _requireCurrent(replaces, before.version);
        _requireAtMost(bytes(definition.label).length, MAX_LABEL);
        uint8 valueType = definition.valueType;
        uint256 open = definition.ofResource ? valueType : valueType & ~Atoms.SEALED;
        bool known = (open != 0 && open <= Atoms.TEXT) || open == Atoms.SET_OF | Atoms.TEXT;
        if (!known || (replaces != 0 && valueType != before.valueType)) {
            revert BadAttributeType(valueType);
        }

        (uint16 valueCount, bool fewerValues) =
            _listValues(number, before, definition.values, open & ~Atoms.SET_OF);
        if (open != valueType) (valueCount, fewerValues) = (0, false);
        bool fewerAsserters = _listAsserters(number, before, definition.asserters);
        address hierarchy = _storeHierarchy(number, definition);
        _attributes[number] = Attribute({
            valueType: valueType,
            retired: definition.retired,
            valueCount: valueCount,
            asserterCount: uint16(definition.asserters.length),
            version: replaces + 1,
            hierarchy: hierarchy
        });
        if (definition.required && !definition.retired) _required |= 1 << number;
        else _required &= ~(1 << number);
        emit AttributeDefined(uint8(number), replaces + 1, definition);

        if (replaces != 0 && (fewerValues || fewerAsserters)) {
            _narrowed |= 1 << number;
            _summary.anyNarrowed = true;
            ++_summary.changes;
            emit AttributeNarrowed(uint8(number));
        }
        if (replaces != 0 && hierarchy.codehash != before.hierarchy.codehash) {
            ++_summary.changes;
            emit HierarchyChanged(uint8(number));
        }
    }

    /// Bit `n % 32` is set if attribute `n` has ever had a hierarchy. It shares the slot that every
    /// request reads, so that people without such an attribute pay for no other.
    function rankedHint() external view returns (uint256) {
        return _summary.ranked;
    }

    /// The {CodeStore} of the attribute's {Hierarchy}, or zero.
    function hierarchyOf(uint8 number) external view returns (address code, uint8 valueType) {
        Attribute storage attribute = _attributes[number];
        return (attribute.hierarchy, attribute.valueType);
    }

    /// A byte for each attribute number: its type, or 0.
    function attributeTypes() external view returns (bytes memory types) {
        types = new bytes(256);
        for (uint256 first; first < 256; first += Records.FIRST_RESOURCE_ATTRIBUTE) {
            uint256 end = first + _counts[first != 0];
            for (uint256 number = first; number < end; ++number) {
                types[number] = bytes1(_attributes[number].valueType);
            }
        }
    }

    /// Reverts unless the span holds entries that `org` may write now.
    function _checkEntries(uint256 cursor, uint256 end, bool ofResource, uint16 org) internal view {
        uint256 domain = ofResource ? ~PERSON_ATTRIBUTES : PERSON_ATTRIBUTES;
        uint256 present;
        while (cursor < end) {
            (uint256 number, uint256 start, uint256 stop) = Records.entryAt(cursor);
            uint256 bit = 1 << number;
            if (stop > end || bit <= present) revert Atoms.Malformed();
            Attribute storage attribute = _attributes[number];
            (uint256 valueType, bool retired, uint256 listed) = (
                attribute.valueType,
                attribute.retired,
                attribute.valueCount | attribute.asserterCount
            );
            if (valueType == 0 || retired || bit & domain == 0) revert UnknownAttribute(number);
            _checkValue(start, stop, valueType);
            if (listed != 0 && !_admits(number, start, stop, org)) {
                revert NotAssertable(number, org);
            }
            present |= bit;
            cursor = stop;
        }
        uint256 missing = _required & domain & ~present;
        if (missing != 0) revert MissingAttributes(missing);
    }

    /// Whether a record that was checked when written survives every narrowing since.
    function _stillAdmitted(bytes calldata record, bool ofResource, uint16 org)
        internal
        view
        returns (bool)
    {
        // Equivalent mutant: `_summary.anyNarrowed` only saves gas.
        if (!_summary.anyNarrowed) return true;
        uint256 narrowed = _narrowed;
        uint256 cursor;
        uint256 end;
        bytes memory copy = record;
        if (ofResource) (, cursor, end) = Records.openResource(copy);
        else (, cursor, end) = Records.openCommitted(copy);
        while (cursor < end) {
            (uint256 number, uint256 start, uint256 stop) = Records.entryAt(cursor);
            // Equivalent mutant: `narrowed >>` only saves gas; the others admit what they did.
            if (narrowed >> number & 1 != 0 && !_admits(number, start, stop, org)) return false;
            cursor = stop;
        }
        return true;
    }

    function _checkValue(uint256 start, uint256 end, uint256 valueType) private pure {
        // Equivalent mutant: `valueType == Atoms.TEXT &&` is only a quicker way.
        if (valueType == Atoms.TEXT && Atoms.isShortText(start, end)) return;
        if (valueType & Atoms.SEALED != 0) {
            if (end - start != 31 || !Atoms.isShortText(start, end)) revert Atoms.Malformed();
            return;
        }
        if (valueType > Atoms.SET_OF) return Atoms.checkSet(start, end, Atoms.TEXT);
        (uint256 word, uint256 next) = Atoms.checkedRead(start, end, valueType);
        if (next != end) revert Atoms.Malformed();
        if (valueType == Atoms.DATETIME) _checkDate(word);
    }

    function _checkDate(uint256 word) private pure {
        int256 date = Atoms.toNumber(word);
        if (date % Atoms.DAY_MS != 0 || date < FIRST_DATE || date > LAST_DATE) {
            revert Atoms.Malformed();
        }
    }

    function _admits(uint256 number, uint256 cursor, uint256 end, uint16 org)
        private
        view
        returns (bool)
    {
        Attribute storage attribute = _attributes[number];
        (uint256 values, uint256 asserters, uint32 current) =
            (attribute.valueCount, attribute.asserterCount, attribute.version);
        if (asserters != 0 && _asserterListedIn[number][org] != current) return false;
        while (values != 0 && cursor < end) {
            uint256 word;
            (word, cursor) = Atoms.read(cursor);
            if (_valueListedIn[number][word] != current) return false;
        }
        return true;
    }

    function _numberFor(Definition calldata definition) private returns (uint256 number) {
        bool ofResource = definition.ofResource;
        number = _numbersPlusOne[ofResource][definition.name];
        if (number != 0) return number - 1;

        // These two come from the contract; no attribute may pass for them.
        bytes32 name = keccak256(bytes(definition.name));
        bool reserved =
            !ofResource && (name == keccak256("org") || name == keccak256("endorsements"));
        if (reserved || !Atoms.isIdentifier(definition.name, MAX_ATTRIBUTE_NAME)) {
            revert BadAttributeName(definition.name);
        }
        number = _counts[ofResource]++;
        if (number == Records.FIRST_RESOURCE_ATTRIBUTE) revert TooManyAttributes(number);
        if (ofResource) number += Records.FIRST_RESOURCE_ATTRIBUTE;
        _numbersPlusOne[ofResource][definition.name] = number + 1;
    }

    function _storeHierarchy(uint256 number, Definition calldata definition)
        private
        returns (address)
    {
        bytes memory implies = definition.implies;
        if (implies.length == 0) return address(0);
        if (definition.ofResource || definition.valueType & ~Atoms.SET_OF != Atoms.TEXT) {
            revert Atoms.Malformed();
        }
        Hierarchy.check(implies);
        _summary.ranked |= uint32(1 << (number & 31));
        return CodeStore.writeShare(implies, address(0));
    }

    function _listValues(
        uint256 number,
        Attribute memory before,
        bytes memory values,
        uint256 memberType
    ) private returns (uint16 count, bool fewer) {
        _requireAtMost(values.length, MAX_RECORD);
        (uint256 cursor, uint256 end) = Atoms.bounds(values);
        Atoms.checkSet(cursor, end, memberType);
        uint256 kept;
        while (cursor < end) {
            uint256 word;
            (word, cursor) = Atoms.read(cursor);
            if (memberType == Atoms.DATETIME) _checkDate(word);
            if (_valueListedIn[number][word] == before.version) ++kept;
            _valueListedIn[number][word] = before.version + 1;
            ++count;
        }
        _requireAtMost(count, MAX_VALUES);
        fewer = _isNarrower(before.valueCount, kept, count);
    }

    function _listAsserters(uint256 number, Attribute memory before, uint16[] calldata orgs)
        private
        returns (bool fewer)
    {
        // slither-disable-next-line uninitialized-local (meant to start at zero)
        uint256 kept;
        uint16 organizations = charter.organizationCount();
        for (uint256 i; i < orgs.length; ++i) {
            uint16 previous = i == 0 ? 0 : orgs[i - 1];
            if (orgs[i] <= previous || orgs[i] > organizations) revert Atoms.Malformed();
            if (_asserterListedIn[number][orgs[i]] == before.version) ++kept;
            _asserterListedIn[number][orgs[i]] = before.version + 1;
        }
        return _isNarrower(before.asserterCount, kept, orgs.length);
    }

    /// An empty list admits everything, so a list is narrower if it is the first or drops an item.
    function _isNarrower(uint256 listedBefore, uint256 kept, uint256 listedNow)
        private
        pure
        returns (bool)
    {
        return listedNow != 0 && (listedBefore == 0 || kept < listedBefore);
    }
}
// slither-disable-end unused-return
