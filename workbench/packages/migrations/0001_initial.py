import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="AuditPackage",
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
                ("cut_seq", models.BigIntegerField()),
                ("valid_at", models.DateTimeField()),
                ("size", models.BigIntegerField(null=True)),
                ("verifier_key", models.TextField(blank=True)),
            ],
            bases=("jobs.job",),
        ),
    ]
