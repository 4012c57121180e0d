from django.apps import AppConfig
from django.db.backends.signals import connection_created


class OperationsConfig(AppConfig):
    name = "workbench.operations"

    def ready(self) -> None:
        from workbench.jobs.signals import swept
        from workbench.operations import housekeeping, outages

        connection_created.connect(outages.watch_connection)
        swept.connect(housekeeping.clear_away)
