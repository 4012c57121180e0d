import uuid

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("ledgers", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Presence",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("host", models.CharField(max_length=255)),
                ("process", models.UUIDField()),
                ("duty", models.CharField(max_length=12)),
                ("until", models.DateTimeField(help_text="When it counts as dead, unless it says so again.")),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("process", "duty"), name="one_presence_per_duty")],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("kind", models.CharField(max_length=60)),
                (
                    "waits_in",
                    models.CharField(choices=[("short", "Short"), ("long", "Long")], default="short", max_length=8),
                ),
                ("actor_id", models.CharField(max_length=500)),
                ("actor_name", models.CharField(max_length=500)),
                ("title", models.TextField()),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="queued",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("lease", models.UUIDField(help_text="Names the attempt that may write to this row.", null=True)),
                (
                    "due",
                    models.DateTimeField(help_text="When its lease lapses, or its message is sent again.", null=True),
                ),
                ("cancel_requested", models.BooleanField(default=False)),
                ("stage", models.TextField(blank=True)),
                ("done", models.BigIntegerField(default=0)),
                ("total", models.BigIntegerField(null=True)),
                ("error", models.TextField(blank=True)),
                ("seq", models.BigIntegerField(help_text="The commit that it wrote.", null=True)),
                (
                    "generation",
                    models.PositiveIntegerField(default=0, help_text="Its ledger's, when it was asked for."),
                ),
                ("ledger", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="ledgers.ledger")),
                (
                    "requested_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["state", "due"], name="jobs_job_state_46fb76_idx"),
                    models.Index(fields=["ledger", "created"], name="jobs_job_ledger__ea89e5_idx"),
                ],
            },
        ),
    ]
