from django.apps import AppConfig


class ReviewConfig(AppConfig):
    name = "workbench.review"

    def ready(self) -> None:
        from workbench.jobs.signals import swept
        from workbench.review.watching import check_every_ledger

        swept.connect(check_every_ledger)
