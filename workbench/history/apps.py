from django.apps import AppConfig


class HistoryConfig(AppConfig):
    name = "workbench.history"

    def ready(self) -> None:
        from workbench.history import indexing
        from workbench.imports.signals import imported
        from workbench.jobs.signals import swept

        imported.connect(indexing.after_import)
        swept.connect(indexing.advance_every_ledger)
