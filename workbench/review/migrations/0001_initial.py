import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
        ("ledgers", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BulkDecision",
            fields=[
                (
                    "job_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="jobs.job",
                    ),
                ),
                ("chosen", models.JSONField(help_text="Each candidate's id, with the run whose proof was shown.")),
                ("action", models.CharField(max_length=8)),
                ("note", models.TextField(blank=True)),
                ("meta", models.JSONField(default=dict, help_text="Of each decision: its attachments.")),
                ("atomic", models.BooleanField()),
                ("dry_run", models.BooleanField()),
                ("decided", models.PositiveIntegerField(default=0)),
                (
                    "awaiting",
                    models.PositiveIntegerField(default=0, help_text="Those that still need a second approval."),
                ),
                ("failed", models.PositiveIntegerField(default=0)),
                ("failures", models.JSONField(default=list, help_text="The first ones: id, fact and reason.")),
            ],
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="SupportCheck",
            fields=[
                (
                    "job_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="jobs.job",
                    ),
                ),
                ("checked", models.BigIntegerField(help_text="The commit that it checked up to.", null=True)),
            ],
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("candidate", models.CharField(max_length=40)),
                ("until", models.DateTimeField()),
                ("ledger", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="ledgers.ledger")),
                ("user", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL)),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("ledger", "candidate"), name="one_hold_per_candidate")],
            },
        ),
    ]
