"""Making addresses, with the identity values that factories supply."""

from collections.abc import Mapping

from ledger_core.errors import LedgerError, invalid_argument
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.transactions.ledger import Ledger
from ledger_core.values.refs import Ref


class RefMaker:
    def __init__(self, ledger: Ledger, declared: Schema | None) -> None:
        self._ledger = ledger
        # The log can name uuid4, but not a caller's own function.
        self._factories = {
            entity.predicate(part.name): part.factory
            for entity in (declared.entities if declared else ())
            for part in entity.identity
        }

    def ref(self, entity: object, identity: Mapping[str, object]) -> Ref:
        if isinstance(entity, str) and "/" in entity and not identity:
            return self._ledger.with_schema(Schema.parse_ref, entity)
        declared = self._ledger.with_schema(Schema.entity, entity)
        try:
            return (
                declared.ref(identity) if len(identity) == len(declared.identity) else self._filled(declared, identity)
            )
        except LedgerError:
            # Another process may have added an identity field.
            return self._filled(self._ledger.head().schema.entity(entity), identity)

    def _filled(self, entity: EntityDef, identity: Mapping[str, object]) -> Ref:
        missing = [part for part in entity.identity if part.generated and part.name not in identity]
        if not missing or (any(not part.generated for part in entity.identity) and self._predates(entity, identity)):
            return entity.ref(identity)
        factories = {part.name: self._factories.get(entity.predicate(part.name)) or part.factory for part in missing}
        if unknown := [name for name, factory in factories.items() if factory is None]:
            remedy = f"Give a value for {unknown[0]}, or open the ledger with its classes."
            raise invalid_argument(f"The factory of {entity.predicate(unknown[0])} is not known here.", remedy)
        return entity.ref({**identity, **{name: factory() for name, factory in factories.items() if factory}})

    def _predates(self, entity: EntityDef, identity: Mapping[str, object]) -> bool:
        """Whether the entity was written before its type gained a generated identity field."""
        return bool(self._ledger.head().window.of_entity(entity.ref(identity).address))
