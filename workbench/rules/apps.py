from django.apps import AppConfig


class RulesConfig(AppConfig):
    name = "workbench.rules"

    def ready(self) -> None:
        from workbench.imports.signals import imported
        from workbench.rules.starting import after_import

        imported.connect(after_import)
